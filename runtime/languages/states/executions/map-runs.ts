import type { Json } from '../../../base/json.ts';
import {
  MAP_RUN_PREFIX,
  mapRunKey,
  payload,
  type Counts,
  type MapRun,
  type MapRunUpdate,
} from '../../../commands/execution-events.ts';
import { statesArn, type ExecutionContext } from '../../../commands/state-machine-arns.ts';
import type { Fault } from '../errors.ts';
import type { ExpressionScope } from '../expressions/scope.ts';
import { settle } from '../expressions/settings.ts';
import type { Work } from '../expressions/work.ts';
import type { MapState } from '../program.ts';
import { itemsIn } from '../run/items.ts';
import { childOf, indexOf, parentOf, ROOT, type ThreadId, type Threads } from '../run/threads.ts';
import type { EventLog } from './event-log.ts';

const NONE: Counts = { running: 0, succeeded: 0, failed: 0, aborted: 0, total: 0 };

type Ending = 'succeeded' | 'failed' | 'aborted';
const ENDINGS = { succeeded: 'ExecutionSucceeded', failed: 'ExecutionFailed', aborted: 'ExecutionAborted' };

export const errorDetails = ({ name, message }: Fault) => ({ error: name, cause: message });

/** The runs of distributed Maps, whose iterations Step Functions shows as executions of their own. */
export class MapRuns {
  constructor(
    private readonly threads: Threads,
    private readonly log: EventLog,
    private readonly execution: ExecutionContext,
  ) {}

  get nextId(): string {
    return `${this.threads.turn.run.runId}-${(this.log.logOf(ROOT).mapRuns ?? 0) + 1}`;
  }

  /** The one that a thread has under way. */
  of(id: ThreadId): MapRun | undefined {
    const { mapRun } = this.log.trailOf(id);
    return mapRun === undefined ? undefined : this.threads.turn.cells.get<MapRun>(mapRunKey(mapRun));
  }

  *start(thread: ThreadId, state: MapState, input: Json, scope: ExpressionScope): Work {
    const { toleratedCount: count, toleratedPercentage: percentage } = state;
    const id = this.nextId;
    const run: MapRun = {
      id,
      label: state.label ?? id,
      thread,
      status: 'RUNNING',
      startedAt: this.threads.turn.now,
      redrives: 0,
      maxConcurrency: this.threads.forkOf(thread).limit ?? 0,
      toleratedFailureCount: count && (yield* settle(count, input, scope)),
      toleratedFailurePercentage: percentage && (yield* settle(percentage, input, scope)),
      executions: NONE,
      items: NONE,
    };
    let total = 0;
    for (const index of this.threads.childrenOf(thread)) total += itemsIn(state, this.threads.itemAt(thread, index));
    this.log.changeLog(ROOT, { mapRuns: (this.log.logOf(ROOT).mapRuns ?? 0) + 1 });
    this.log.change(thread, { mapRun: id });
    this.save(this.listening({ ...run, items: { ...NONE, total } }));
    this.log.add(thread, 'MapRunStarted', { mapRunArn: this.arnOf(run) });
  }

  end(run: MapRun, status: MapRun['status']): void {
    const { turn } = this.threads;
    if (run.listener !== undefined) turn.cancel(run.listener);
    this.save({ ...run, status, stoppedAt: turn.now, listener: undefined });
  }

  startIteration(id: ThreadId, run: MapRun, input: Json): void {
    const config = ['ItemProcessor', 'Iterator'].map((field) => this.stateOf(run).at.fields?.get(field)).find(Boolean);
    const isBrief = config?.fields?.get('ProcessorConfig')?.fields?.get('ExecutionType')?.value === 'EXPRESS';
    this.log.change(id, { owner: id });
    this.log.changeLog(id, { name: `${run.id}-${indexOf(id)}`, machine: this.machineOf(run), isBrief });
    this.log.addAside(id, 'ExecutionStarted', { ...payload('input', input), roleArn: this.execution.roleArn });
    this.save(this.counted(run, id, 'running', 1));
  }

  endIteration(id: ThreadId, ending: Ending, details: Record<string, Json | undefined>): void {
    this.log.add(id, ENDINGS[ending], details, ending === 'aborted' ? { previousEventId: 0 } : {});
    this.save(this.counted(this.counted(this.of(parentOf(id)!)!, id, 'running', -1), id, ending, 1));
  }

  /** After a restart, for those that go on. The driver has cancelled their listeners. */
  redrive(): void {
    const { threads, log } = this;
    const { cells, now } = threads.turn;
    for (const key of cells.keys().filter((name) => name.startsWith(MAP_RUN_PREFIX))) {
      let run = cells.get<MapRun>(key)!;
      if (this.of(run.thread)?.id !== run.id || !threads.read(run.thread, 'fork')) {
        if (run.status === 'RUNNING') this.end(run, 'ABORTED');
        continue;
      }
      const again = { running: 0, aborted: 0, failed: 0 };
      const items = { ...run.items, ...again, failed: threads.forkOf(run.thread).failed ?? 0 };
      const executions = { ...run.executions, ...again, failed: Math.min(items.failed, run.executions.failed) };
      const redriveCount = run.redrives + 1;
      run = {
        ...run,
        status: 'RUNNING',
        stoppedAt: undefined,
        redrives: redriveCount,
        redrivenAt: now,
        executions,
        items,
      };
      for (const index of threads.childrenOf(run.thread)) {
        const child = childOf(run.thread, index);
        if (!threads.find(child)) continue;
        log.add(child, 'ExecutionRedriven', { redriveCount });
        run = this.counted(run, child, 'running', 1);
      }
      this.save(this.listening(run));
      log.add(run.thread, 'MapRunRedriven', { mapRunArn: this.arnOf(run), redriveCount });
    }
  }

  update(key: string, update: MapRunUpdate): void {
    const { threads } = this;
    const run = { ...threads.turn.cells.get<MapRun>(key)!, ...update };
    const { toleratedFailureCount: count, toleratedFailurePercentage: percentage, thread } = run;
    const fork = { ...threads.forkOf(thread), limit: run.maxConcurrency };
    if (update.toleratedFailureCount !== undefined || update.toleratedFailurePercentage !== undefined) {
      const share = percentage === undefined ? Infinity : Math.floor((run.items.total * percentage) / 100);
      fork.tolerated = Math.min(count ?? Infinity, share);
    }
    threads.write(thread, 'fork', fork);
    threads.ready.add(thread);
    this.save(this.listening(run));
  }

  private listening(run: MapRun): MapRun {
    const key = mapRunKey(run.id);
    return { ...run, listener: this.threads.turn.issue({ name: 'map-run.wait', mailbox: key, tag: key }) };
  }

  private counted(run: MapRun, child: ThreadId, kind: keyof Counts, by: number): MapRun {
    const items = by * itemsIn(this.stateOf(run), this.threads.itemAt(run.thread, indexOf(child)));
    return {
      ...run,
      executions: { ...run.executions, [kind]: run.executions[kind] + by },
      items: { ...run.items, [kind]: run.items[kind] + items },
    };
  }

  /** With an ItemReader, the totals are of what has been read so far. */
  private save(run: MapRun): void {
    const { threads } = this;
    const isOpen = this.log.trailOf(run.thread).mapRun === run.id;
    const total = (isOpen && threads.read(run.thread, 'fork')?.total) || run.executions.total;
    const read = (isOpen && threads.read(run.thread, 'paging')?.read) || run.items.total;
    const totals = { executions: { ...run.executions, total }, items: { ...run.items, total: read } };
    threads.turn.cells.set(mapRunKey(run.id), { ...run, ...totals });
  }

  private stateOf({ thread }: MapRun): MapState {
    return this.threads.stateOf(this.threads.get(thread)) as MapState;
  }

  private machineOf({ label }: MapRun): string {
    return `${this.threads.turn.run.name}/${label}`;
  }

  private arnOf(run: MapRun): string {
    return statesArn(this.execution, 'mapRun', this.machineOf(run), run.id);
  }
}
