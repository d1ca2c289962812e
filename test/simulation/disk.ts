import type { Condition, DueItem, Item, Redoable } from '../../runtime/platform/ports.ts';
import type { Machine } from './machine.ts';
import type { World } from './world.ts';

/** Where writes land. It keeps no more of them through a power cut than the store's port promises. */
export class Disk {
  powerCuts = 0;
  /** What the redoable writes since the last sync have replaced, oldest first. */
  private unsynced: { partition: string; key: string; before?: Item }[] = [];
  private earlierIndex: DueItem[] = [];

  constructor(
    private readonly world: World,
    private readonly hasConditions: boolean,
  ) {}

  get hasUnsynced(): boolean {
    return this.unsynced.length > 0;
  }

  async put(writer: Machine, item: Item, condition?: Condition, redoable?: Redoable): Promise<boolean> {
    const { store } = this.world.platform;
    const { partition, key } = item;
    const before = await store.get(partition, key);
    if (!(await store.put(item, this.hasConditions ? condition : undefined))) return false;
    this.noteChange({ partition, key, before }, redoable);
    this.world.trace(writer, `put ${partition} ${key} ${item.value}`);
    this.world.witness.sawWrite(item, writer);
    return true;
  }

  async delete(partition: string, key: string, condition?: { version: string }, redoable?: Redoable) {
    const { store } = this.world.platform;
    const before = await store.get(partition, key);
    const deleted = await store.delete(partition, key, condition);
    if (!deleted || !before) return deleted;
    this.noteChange({ partition, key, before }, redoable);
    this.world.trace(undefined, `delete ${partition} ${key}`);
    return true;
  }

  putBlob(key: string, data: Uint8Array): Promise<void> {
    this.world.witness.sawBlob(key, data);
    return this.world.platform.blobs.put(key, data);
  }

  /** A stale read gives what the last sweep saw: it lacks new items, and has some that are gone. */
  readIndex(until: number): DueItem[] {
    const { dice, faults, platform } = this.world;
    const current = platform.store.allDue();
    const seen = dice.chance(faults.staleIndex) ? this.earlierIndex : current;
    this.earlierIndex = current;
    return seen.filter(({ dueAt }) => dueAt <= until);
  }

  /** Undoes the unsynced writes from some point on. */
  losePower(): void {
    const { dice, platform } = this.world;
    const lost = this.unsynced.slice(dice.between(0, this.unsynced.length - 1));
    this.unsynced = [];
    this.powerCuts++;
    for (const { partition, key, before } of lost.reverse()) {
      void (before ? platform.store.put(before) : platform.store.delete(partition, key));
      this.world.count('unsynced writes lost', undefined, `${partition} ${key}`);
    }
  }

  dropExpired(): void {
    const { clock, platform } = this.world;
    for (const { partition, key, expiresAt = Infinity } of platform.store.all()) {
      if (expiresAt <= clock.now()) void platform.store.delete(partition, key);
    }
  }

  private noteChange(change: Disk['unsynced'][number], redoable: Redoable | undefined): void {
    if (redoable) this.unsynced.push(change);
    else this.unsynced = [];
  }
}
