import { ALARM_GROUP } from '../../driver/alarms.ts';
import type { Driver } from '../../driver/driver.ts';
import { rootOf } from '../../driver/records.ts';
import { DAY_MS, SWEEP_INTERVAL_MS } from '../../driver/settings.ts';
import type { EmbeddedPlatform } from '../../platform/sqlite/index.ts';
import { Receiver } from '../../platform/sqlite/receiver.ts';
import type { Feeder } from './back-end.ts';
import { Chores } from './chores.ts';

/** How soon the death of another driver is noticed. */
const PEER_CHECK_MS = 500;
/** By then, every driver that was alive has seen a dead one's file. */
const FORGET_PEER_MS = 3_600_000;

/** Feeds a driver of a data folder. */
export class Poller implements Feeder {
  /** The trees of runs that it attends to. Nothing stands for all. */
  private roots: Set<string> | undefined = new Set();
  private readonly seenDead = new Set<string>();
  /** It has been given runs that it has not looked for yet. */
  private hasNewRuns = false;
  private readonly chores: Chores;
  private receiver?: Receiver;
  private timers: NodeJS.Timeout[] = [];

  constructor(
    private readonly platform: EmbeddedPlatform,
    private readonly driver: Driver,
  ) {
    this.chores = new Chores(driver);
  }

  /** Attends to one run with its parents and children or, without an id, to all runs. */
  attend(runId?: string): void {
    if (runId === undefined) this.roots = undefined;
    else this.roots?.add(rootOf(runId));
    this.hasNewRuns = true;
    const takeOver = () => this.chores.start('take over runs', () => this.takeOver());
    takeOver();
    if (this.receiver) return;

    this.receiver = new Receiver(this.platform.queue, {
      handle: (body) => this.driver.receive(body),
      groups: () => this.roots && [...this.roots, ALARM_GROUP],
      warn: this.driver.context.warn,
    });
    const { store, queue } = this.platform;
    const deleteExpired = () =>
      this.chores.deleteExpired(store, async (now) => {
        await store.deleteExpired(now);
        await queue.deleteOlderThan(now - 14 * DAY_MS);
      });
    const sweep = () => this.chores.start('sweep', () => this.sweep(false));
    this.timers = [
      setInterval(takeOver, PEER_CHECK_MS),
      setInterval(sweep, SWEEP_INTERVAL_MS),
      setInterval(deleteExpired, SWEEP_INTERVAL_MS),
    ];
    deleteExpired();
  }

  async stop(): Promise<void> {
    this.timers.forEach(clearInterval);
    await Promise.all([this.receiver?.stop(), this.chores.done()]);
  }

  private async takeOver(): Promise<void> {
    const { presence } = this.platform;
    const dead = presence.dead().filter(({ id }) => !this.seenDead.has(id));
    const { hasNewRuns } = this;
    this.hasNewRuns = false;
    if (hasNewRuns || dead.length > 0) await this.sweep(true, Math.max(0, ...dead.map(({ seenAt }) => seenAt)));
    if (hasNewRuns) await this.sweep(false);
    for (const { id, seenAt } of dead) {
      if (!this.roots || seenAt < Date.now() - FORGET_PEER_MS) presence.forget(id);
      else this.seenDead.add(id);
    }
  }

  async sweep(atOnce: boolean, seenAt?: number): Promise<void> {
    await this.driver.sweep({ atOnce, seenAt, roots: this.roots });
  }
}
