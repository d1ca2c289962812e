import type { Clock } from '../../base/clock.ts';
import type { Store } from '../../platform/ports.ts';
import { RECEIPT_LIFE_MS } from '../common/ledger.ts';
import { entryKey, indexKey, queueKey, ticketKey } from './keys.ts';
import { FRONT, isSame, ticketOf, waitsFor, type Hold, type Queue, type SyncState, type Waiter } from './sync-state.ts';

const LARGEST_PAGE = 1024;
/** What is left in a queue of a waiter, so that a writer who has stalled cannot bring it back. */
const TOMBSTONE = 'null';

/**
 * The waiters that a sync object's item has no room for. Each has an entry in the queue of its action, and an index
 * item that names that entry. The object's item notes who has arrived or left, and its next writer copies that here.
 */
export class WaiterItems {
  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly partition: string,
  ) {}

  /** Copies the notes of a state that has been stored, and gives it without them. */
  async catchUp(state: SyncState): Promise<SyncState> {
    const { overflow, holders, waiters } = state;
    if (!overflow) return state;
    await Promise.all(overflow.arrived.map((waiter) => this.add(waiter)));
    await Promise.all(overflow.left.map((hold) => this.remove(hold)));
    const isInUse = holders.length + waiters.length > 0;
    return { ...state, overflow: isInUse ? { queues: overflow.queues, arrived: [], left: [] } : undefined };
  }

  async has(hold: Hold): Promise<boolean> {
    return (await this.store.get(this.partition, indexKey(hold))) !== undefined;
  }

  /** The waiters of a queue, in their order. */
  async *read({ overflow }: SyncState, [action, after]: Queue): AsyncGenerator<Waiter, void> {
    const { arrived, left } = overflow!;
    const waits = (waiter: Waiter) => ticketOf(waiter) > after && !left.some(isSame(waiter));
    // A copy that is under way may have gaps, so the notes stand for it.
    const noted = arrived.filter(waitsFor(action));
    const range = { prefix: queueKey(action), after: `${ticketKey(action, after)}~`, limit: FRONT };
    for (;;) {
      const items = await this.store.range(this.partition, range);
      for (const { value } of items) {
        const waiter = JSON.parse(value) as Waiter | null;
        if (waiter && waits(waiter) && !noted.some(isSame(waiter))) yield waiter;
      }
      if (items.length < range.limit) break;
      Object.assign(range, { after: items.at(-1)!.key, limit: Math.min(4 * range.limit, LARGEST_PAGE) });
    }
    yield* noted.filter(waits);
  }

  private async add(waiter: Waiter): Promise<void> {
    const { store, partition } = this;
    const key = entryKey(waiter);
    await Promise.all([
      store.put({ partition, key: indexKey(waiter), value: key }, 'absent', 'redoable'),
      store.put({ partition, key, value: JSON.stringify(waiter) }, 'absent', 'redoable'),
    ]);
  }

  private async remove(hold: Hold): Promise<void> {
    const { store, partition } = this;
    const index = await store.get(partition, indexKey(hold));
    if (!index) return;
    const expiresAt = this.clock.now() + RECEIPT_LIFE_MS;
    await store.put({ partition, key: index.value, value: TOMBSTONE, expiresAt }, undefined, 'redoable');
    await store.delete(partition, index.key, undefined, 'redoable');
  }
}
