import type { Driver } from '../../driver/driver.ts';
import { DAY_MS } from '../../driver/settings.ts';
import type { Store } from '../../platform/ports.ts';

const HOUSEKEEPING = { partition: '~embedded/housekeeping', key: 'last' };

/** What a feeder does in the background. */
export class Chores {
  private readonly underWay = new Map<string, Promise<void>>();

  constructor(private readonly driver: Driver) {}

  /** One that is still under way is left out this time. */
  start(what: string, work: () => Promise<void>): void {
    if (this.underWay.has(what)) return;
    const done = work()
      .catch((error) => this.driver.context.warn(`Could not ${what}`, error))
      .finally(() => this.underWay.delete(what));
    this.underWay.set(what, done);
  }

  /** Once a day, whichever process is there deletes what has expired, so that a store with no server does not grow. */
  deleteExpired(store: Store, deleteRest: (now: number) => Promise<void>): void {
    this.start('delete expired runs', async () => {
      const now = Date.now();
      const last = await store.get(HOUSEKEEPING.partition, HOUSEKEEPING.key);
      // A time far ahead was noted before the clock was set back.
      if (Math.abs(now - Number(last?.value ?? 0)) < Math.min(DAY_MS, this.driver.context.settings.retentionMs)) return;
      await store.put({ ...HOUSEKEEPING, value: String(now) });
      await this.driver.deleteExpired();
      await deleteRest(now);
    });
  }

  async done(): Promise<void> {
    await Promise.all(this.underWay.values());
  }
}
