import type { RunMeta } from '../../driver/records.ts';
import type { Item, Store } from '../../platform/ports.ts';

/** How many items are in memory, and being written, at once. */
const PAGE = 50;
/** Sorts after the keys of the items. */
const PROGRESS = '~progress';

export interface Expiry {
  partition: string;
  /** As of the run's end. */
  meta: Pick<RunMeta, 'restarts' | 'nextId'>;
  /** Until when the note of progress is kept. */
  expiresAt: number | undefined;
  expiring(item: Item): Item;
}

/**
 * Gives an expiry to the items that the commands of an ended run have left in a partition. The first number in a key
 * is its command's id. A call that was cut short is continued by the next.
 */
export async function expireItems(store: Store, { partition, meta, expiresAt, ...rules }: Expiry): Promise<void> {
  // The run may have been restarted meanwhile, and its new commands need their items.
  const isOwed = ({ key, expiresAt: expiry }: Item) => expiry === undefined && Number(/\d+/.exec(key)) < meta.nextId;
  const version = String(meta.restarts);

  let items = await store.range(partition, { limit: PAGE });
  const progress = items.length === PAGE ? await store.get(partition, PROGRESS) : undefined;
  if (progress?.version === version) items = await store.range(partition, { after: progress.value, limit: PAGE });
  for (;;) {
    await Promise.all(items.filter(isOwed).map((item) => store.put(rules.expiring(item))));
    const after = items[PAGE - 1]?.key;
    if (after === undefined) return;
    await store.put({ partition, key: PROGRESS, value: after, version, expiresAt }, undefined, 'redoable');
    items = await store.range(partition, { after, limit: PAGE });
  }
}
