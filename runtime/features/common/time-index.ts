import { PackrunError } from '../../base/errors.ts';
import type { Item, Store } from '../../platform/ports.ts';

// A list in the order of time, spread over several partitions so that none of them is hot. Its keys are `TIME/ID`.

export interface Window {
  since?: string;
  until?: string;
  cursor?: string;
}

export const timeKey = (time: number) => Math.max(0, time).toString(36).padStart(9, '0');

/** The key after which to read, newest first, and the oldest key that is wanted. */
export function boundsOf(window: Window): { after: string | undefined; oldest: string } {
  const { cursor } = window;
  if (cursor !== undefined && !/^[0-9a-z]{9}\/[0-9a-z.]+$/.test(cursor)) {
    throw new PackrunError('invalid', `"${cursor}" is not a cursor. Pass on the one that a page gave.`);
  }
  const until = timeOf(window, 'until');
  return {
    after: cursor ?? (until === undefined ? undefined : timeKey(until + 1)),
    oldest: timeKey(timeOf(window, 'since') ?? 0),
  };
}

/** As many of the next items as are sure to be in order across all partitions, newest first. */
export async function nextBatch(store: Store, partitions: string[], after: string | undefined, size: number) {
  const shards = await Promise.all(partitions.map((it) => store.range(it, { after, descending: true, limit: size })));
  const bound = shards
    .flatMap((shard) => shard[size - 1]?.key ?? [])
    .sort()
    .at(-1);
  const batch: Item[] = shards.flat().filter(({ key }) => key >= (bound ?? ''));
  return { batch: batch.sort((a, b) => (a.key < b.key ? 1 : -1)), isLast: bound === undefined };
}

export function shardOf(id: string, shards: number): number {
  let hash = 0;
  for (let index = 0; index < id.length; index++) hash = (hash * 31 + id.charCodeAt(index)) % 65_521;
  return hash % shards;
}

function timeOf(window: Window, bound: 'since' | 'until'): number | undefined {
  const text = window[bound];
  if (text === undefined) return undefined;
  const time = /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : NaN;
  if (!Number.isNaN(time)) return time;
  throw new PackrunError('invalid', `"${bound}" is not a time: "${text}". Write it as in 2030-01-31T08:00:00Z.`);
}

export function parseTime(text: string, field: string): number {
  const time = /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.test(text) ? Date.parse(text) : NaN;
  if (!Number.isNaN(time)) return time;
  throw new PackrunError('invalid', `"${field}" is not a time: "${text}". Write it as in 2030-01-31T08:00:00Z.`);
}
