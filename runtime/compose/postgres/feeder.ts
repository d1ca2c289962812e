import { ALARM_GROUP } from '../../driver/alarms.ts';
import type { Driver } from '../../driver/driver.ts';
import { rootOf } from '../../driver/records.ts';
import { SWEEP_INTERVAL_MS } from '../../driver/settings.ts';
import type { Capacity } from '../../hosts/capacity.ts';
import type { PostgresPlatform } from '../../platform/postgres/index.ts';
import { BEAT_MS, type Load, type Member } from '../../platform/postgres/presence.ts';
import { Receiver } from '../../platform/postgres/receiver.ts';
import type { Feeder } from '../embedded/back-end.ts';
import { Chores } from '../embedded/chores.ts';
import { Spreader } from './spreader.ts';

/** For this long, a server leaves a message to a newer one, and a full server to one that has room. */
const LAG_MS = { older: 500, full: 50 };
/** The sweep after a fault waits until that seems to be over. */
const CALM_MS = 2 * BEAT_MS;

const byVersion = (a: string, b: string) => a.localeCompare(b, 'en', { numeric: true });

/** Feeds one of the drivers that share a database. The oldest server sweeps; if two think so, nothing is harmed. */
export class ClusterFeeder implements Feeder {
  /** The trees of runs that it attends to. Nothing stands for all. */
  private roots: Set<string> | undefined = new Set();
  private readonly chores: Chores;
  private readonly spreader: Spreader;
  private receiver?: Receiver;
  private isStopped = false;
  private wasSweeper = false;
  /** It has not yet looked for the runs that it was given. */
  private hasNewRuns = false;
  private sweptAt = performance.now();
  private recoveredAt = performance.now();
  private seenGone: string[] = [];

  constructor(
    private readonly platform: PostgresPlatform,
    private readonly driver: Driver,
    private readonly capacity: Capacity,
  ) {
    this.chores = new Chores(driver);
    this.spreader = new Spreader(platform, driver.backlog);
  }

  get hasNewerPeer(): boolean {
    return this.peers.some((peer) => this.compareWith(peer) > 0);
  }

  enter(): Promise<void> {
    const load = () => this.load;
    return this.platform.presence.enter(load, () => this.afterBeat(), this.driver.context.warn);
  }

  attend(runId?: string): void {
    if (runId === undefined) this.roots = undefined;
    else this.roots?.add(rootOf(runId));
    this.hasNewRuns ||= runId !== undefined;
    this.receiver ??= new Receiver(this.platform, {
      handle: (body) => this.driver.receive(body),
      wanted: () => ({ groups: this.roots && [...this.roots, ALARM_GROUP], lagMs: this.lagMs }),
      warn: this.driver.context.warn,
    });
  }

  async sweep(atOnce: boolean): Promise<void> {
    const queuedElsewhere = this.peers.reduce((sum, { load }) => sum + load.queued, 0);
    await this.driver.sweep({ atOnce, roots: this.roots, queuedElsewhere: this.roots ? 0 : queuedElsewhere });
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await Promise.all([this.receiver?.stop(), this.chores.done()]);
  }

  leave(): Promise<void> {
    return this.platform.presence.leave(!this.roots);
  }

  private get load(): Load {
    const state = this.roots ? 'command' : this.isStopped ? 'draining' : 'serving';
    return { state, ...this.capacity.threads(), queued: this.driver.backlog.size };
  }

  private get servers(): Member[] {
    return this.platform.presence.members.filter(({ isGone, load }) => !isGone && load.state === 'serving');
  }

  private get peers(): Member[] {
    return this.servers.filter(({ id }) => id !== this.driver.id);
  }

  private compareWith({ facts }: Member): number {
    return byVersion(facts.version, this.platform.presence.facts.version);
  }

  private get lagMs(): number {
    if (this.hasNewerPeer) return LAG_MS.older;
    return this.driver.backlog.size > 0 && this.peers.some(({ load }) => load.queued === 0) ? LAG_MS.full : 0;
  }

  private afterBeat(): void {
    const { chores, driver, platform } = this;
    if (!driver.isTaking) return;
    // Places that came free while it was out of touch.
    driver.backlog.serve();
    if (!this.receiver) return;
    const isSweeper = this.roots !== undefined || this.servers[0]?.id === driver.id;
    if (isSweeper) chores.start('take over runs', () => this.takeOver());
    // Or its wake-ups would stand in line before those of a takeover.
    const awaitsTakeover = !this.roots && platform.presence.members.some(({ isGone, isSwept }) => isGone && !isSwept);
    if (!awaitsTakeover) chores.start('sweep', () => this.sweepIfDue(isSweeper));
    if (this.roots) return;
    const takers = this.peers.filter((peer) => this.compareWith(peer) >= 0);
    chores.start('hand runs to other servers', () => this.spreader.spread(this.load, takers));
    chores.start('show the queued runs', () => this.spreader.show(platform.cluster));
  }

  private async takeOver(): Promise<void> {
    const { presence, store } = this.platform;
    const { roots, driver } = this;
    const gone = presence.members.filter(({ isGone }) => isGone);
    const ids = gone.flatMap(({ id, isSwept }) => ((roots ? this.seenGone.includes(id) : isSwept) ? [] : id));
    if (ids.length > 0) {
      // The runs that it has committed last are most likely its own, so they go first.
      for (const id of roots ? [] : ids) await driver.sweep({ atOnce: true, due: (until) => store.due(until, id) });
      await driver.sweep({ atOnce: true, roots });
      if (!roots) await presence.noteSwept(ids);
    }
    this.seenGone = gone.map(({ id }) => id);
  }

  private async sweepIfDue(isSweeper: boolean): Promise<void> {
    const { presence, database, store } = this.platform;
    const now = performance.now();
    // A fault loses messages, and makes the driver drop the runs in which it has no result to keep.
    const troubledAt = Math.max(presence.returnedAt, database.failedAt);
    const recovers = troubledAt > this.recoveredAt && now > troubledAt + CALM_MS;
    const { hasNewRuns } = this;
    const isTime = isSweeper && (!this.wasSweeper || now >= this.sweptAt + SWEEP_INTERVAL_MS);
    if (!recovers && !hasNewRuns && !isTime) return;
    this.hasNewRuns = false;
    await this.sweep(recovers || hasNewRuns || !this.wasSweeper);
    [this.wasSweeper, this.sweptAt] = [isSweeper, now];
    if (recovers) this.recoveredAt = now;
    if (!isTime || this.isStopped) return;
    this.chores.deleteExpired(store, async (at) => {
      await store.deleteExpired(at);
      await presence.forgetOld();
    });
  }
}
