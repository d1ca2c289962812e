import { PackrunError } from '../../base/errors.ts';
import { nameOf, type LimitUse } from '../../commands/flow.ts';
import type { BacklogStatus } from '../../driver/admission/backlog.ts';
import type { Item } from '../../platform/ports.ts';
import { nextBatch } from '../common/time-index.ts';
import type { Queue, QueuedRun, QueuesClient } from './client.ts';
import type { FlowContext } from './context.ts';
import { endOf, type DebounceState } from './debounce.ts';
import { limitKey, limitPartitions } from './keys.ts';
import { asOf, isIdle, usedOf, type LimiterState } from './limiter-state.ts';
import { QUOTA } from './quota.ts';
import { Waiters } from './waiters.ts';

export const MOST_WAITERS = 20;

export function queueService(context: FlowContext): QueuesClient {
  return {
    async list({ cursor, limit = 100 } = {}) {
      if (cursor !== undefined && !/^[0-9a-f]{24}$/.test(cursor)) {
        throw new PackrunError('invalid', `"${cursor}" is not a cursor. Pass on the one that a page gave.`);
      }
      const items = cursor === undefined ? [...(await onServers(context)), ...(await inQuota(context))] : [];
      for (let after = cursor; ;) {
        const { batch, isLast } = await nextBatch(context.store, limitPartitions(context.namespace), after, limit);
        const queues = await Promise.all(batch.map((item) => queueOf(context, item)));
        for (const [index, queue] of queues.entries()) {
          if (queue && items.push(queue) >= limit) return { items, cursor: batch[index]!.key };
        }
        if (isLast) return { items };
        after = batch.at(-1)!.key;
      }
    },
  };
}

/** Each server has a line of its own, and they are shown as one. */
async function onServers({ driver, cluster, namespace }: FlowContext): Promise<Queue[]> {
  const others = ((await cluster?.backlogs(namespace)) ?? []) as unknown as Queue[][];
  const byName = new Map<string, Queue>();
  for (const queue of [...roomQueues(driver.queuedIn(namespace, MOST_WAITERS + 1)), ...others.flat()]) {
    const known = byName.get(queue.name);
    byName.set(queue.name, known ? merged(known, queue) : queue);
  }
  return [...byName.values()];
}

function merged(a: Queue, b: Queue): Queue {
  const waiters = [...new Map([...a.waiters, ...b.waiters].map((run) => [run.runId, run])).values()];
  waiters.sort((x, y) => y.priority - x.priority || x.since.localeCompare(y.since));
  const hasMore = a.hasMore || b.hasMore || waiters.length > MOST_WAITERS;
  return { ...a, used: a.used + b.used, waiters: waiters.slice(0, MOST_WAITERS), hasMore };
}

export function roomQueues(statuses: BacklogStatus[]): Queue[] {
  return statuses.map(({ name, running, next }) => ({
    kind: 'room',
    name,
    used: running,
    holders: [],
    ...lineOf(next.map((run) => ({ ...run, since: run.startedAt }))),
  }));
}

/** The limiter belongs to the deployment. A namespace sees only its own part of it. */
async function inQuota({ store, namespace }: FlowContext): Promise<Queue[]> {
  const place = limitKey(QUOTA.owner, QUOTA);
  const item = await store.get(place.partition, place.key);
  if (!item) return [];
  const { lines, holders } = JSON.parse(item.value) as LimiterState;
  const own = lines.filter((line) => line.namespace === namespace);
  return Promise.all(
    own.map(async (line) => {
      const runs = holders.filter((it) => it.namespace === namespace && it.group === line.group).map((it) => it.runId);
      const waiters = await new Waiters(store, place).first(line, MOST_WAITERS + 1);
      return {
        kind: 'room' as const,
        name: line.group ?? '',
        used: runs.length,
        holders: [...new Set(runs)],
        ...lineOf(waiters),
      };
    }),
  );
}

async function queueOf({ store, clock }: FlowContext, item: Item): Promise<Queue | undefined> {
  const stored = JSON.parse(item.value) as LimiterState | DebounceState;
  if ('runId' in stored) {
    const { runId, terms } = stored;
    if (endOf(stored) <= clock.now()) return undefined;
    return { ...about(terms), used: 0, holders: [], ...lineOf([{ runId, priority: 0, since: terms.since }]) };
  }
  const state = asOf(stored, clock.now());
  if (isIdle(state)) return undefined;
  const [line] = state.lines;
  const waiters = line ? await new Waiters(store, item).first(line, MOST_WAITERS + 1) : [];
  const holders = state.holders.map(({ runId }) => runId);
  return { ...about(state.terms), limit: state.terms.count, used: usedOf(state), holders, ...lineOf(waiters) };
}

function about({ kind, scope, key, ms }: LimitUse) {
  return { kind, name: nameOf(scope), key, seconds: ms && ms / 1000 };
}

function lineOf(first: { runId: string; priority: number; since: number }[]): {
  waiters: QueuedRun[];
  hasMore: boolean;
} {
  const waiters = first
    .slice(0, MOST_WAITERS)
    .map(({ runId, priority, since }) => ({ runId, priority, since: new Date(since).toISOString() }));
  return { waiters, hasMore: first.length > MOST_WAITERS };
}
