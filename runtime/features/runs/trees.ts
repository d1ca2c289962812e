import { LRUCache } from 'lru-cache';
import { PackrunError } from '../../base/errors.ts';
import { rootOf, type RunAddress } from '../../driver/records.ts';
import type { DriverContext, ObservedRun, RunObserver } from '../../driver/settings.ts';

/** The guard against a definition that starts itself without end. */
const DEEPEST = 100;
/** A root's own children are as many as its definition says, so they cost no entry here and meet no limit. */
const COUNTED_FROM_DEPTH = 2;

/** What this process knows of one tree. */
interface Census {
  /** The runs of the last count, and those admitted since. Some may have ended. */
  open: Set<string>;
  /** Admitted, and perhaps not yet in the index. */
  starting: Set<string>;
  /** How many may be admitted before the next count, which shows what other drivers have started. */
  allowance: number;
  counting?: Promise<void>;
  counts: number;
}

const partitionOf = ({ namespace, runId }: RunAddress) => `${namespace}/trees/${rootOf(runId)}`;
const isCounted = (runId: string, depth = 0) => depth >= COUNTED_FROM_DEPTH && rootOf(runId) !== runId;

/** Keeps an index of the open runs of each tree, and by it bounds the tree's size. */
export class Trees implements RunObserver {
  private readonly censuses = new LRUCache<string, Census>({ max: 100 });

  constructor(private readonly context: () => DriverContext) {}

  async begun(run: ObservedRun): Promise<void> {
    if (!isCounted(run.runId, run.meta.depth)) return;
    const { platform, clock, settings } = this.context();
    // It expires, since this call may come after the one for the run's end.
    const item = {
      partition: partitionOf(run),
      key: run.runId,
      value: '',
      expiresAt: clock.now() + settings.retentionMs,
    };
    await platform.store.put(item, undefined, 'redoable');
  }

  async ended(run: ObservedRun): Promise<void> {
    if (!isCounted(run.runId, run.meta.depth)) return;
    await this.context().platform.store.delete(partitionOf(run), run.runId, undefined, 'redoable');
  }

  /** Calls `start` if the run's tree has room for it, and otherwise rejects as invalid. */
  async admit<Started>(run: RunAddress, depth: number, start: () => Promise<Started>): Promise<Started> {
    if (depth > DEEPEST) throw new TreeIsFull(`Runs are nested more than ${DEEPEST} deep. End the recursion.`);
    if (!isCounted(run.runId, depth)) return start();
    const partition = partitionOf(run);
    let census = this.censuses.get(partition);
    if (!census)
      this.censuses.set(partition, (census = { open: new Set(), starting: new Set(), allowance: 0, counts: 0 }));

    // Only a count that began after this request can refuse it.
    const freshFrom = census.counts + (census.counting ? 2 : 1);
    const { treeLimit } = this.context().settings;
    while (census.allowance <= 0 && !census.open.has(run.runId)) {
      if (census.counts >= freshFrom && census.open.size >= treeLimit) {
        throw new TreeIsFull(
          `The tree of run ${rootOf(run.runId)} has ${treeLimit} open runs below its root's children. ` +
            'End the recursion, start fewer at once, or raise PACKRUN_TREE_LIMIT.',
        );
      }
      await (census.counting ??= this.count(partition, census));
    }
    census.allowance--;
    census.open.add(run.runId);
    census.starting.add(run.runId);
    try {
      return await start();
    } finally {
      census.starting.delete(run.runId);
    }
  }

  private async count(partition: string, census: Census): Promise<void> {
    const { platform, clock, settings } = this.context();
    const starting = [...census.starting];
    try {
      const items = await platform.store.range(partition);
      const listed = items.flatMap(({ key, expiresAt = Infinity }) => (expiresAt > clock.now() ? key : []));
      census.open = new Set([...listed, ...starting, ...census.starting]);
      const room = settings.treeLimit - census.open.size;
      census.allowance = Math.min(room, Math.ceil(Math.max(room / 8, settings.treeLimit / 100)));
      census.counts++;
    } finally {
      census.counting = undefined;
    }
  }
}

export class TreeIsFull extends PackrunError {
  constructor(message: string) {
    super('invalid', message);
  }
}
