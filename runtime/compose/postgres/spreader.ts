import type { Backlog, QueuedRun } from '../../driver/admission/backlog.ts';
import { toMessage } from '../../driver/wake-ups.ts';
import { MOST_WAITERS, roomQueues } from '../../features/flow/service.ts';
import type { PostgresCluster } from '../../platform/postgres/cluster.ts';
import { BEAT_MS, type Load, type Member } from '../../platform/postgres/presence.ts';
import type { Message } from '../../platform/postgres/queue.ts';

const MOST_AT_ONCE = 500;
/** By then, a server's heartbeat shows what it was handed. */
const SETTLE_MS = 1.5 * BEAT_MS;
const SHOW_MS = 1000;

type Peer = Pick<Member, 'id' | 'load'>;

/**
 * Hands the runs that wait for room here to servers that have room, or a much shorter line. A run belongs to no server,
 * so that takes only a wake-up.
 */
export class Spreader {
  private readonly handedAt = new Map<string, number>();
  private shown = { at: -Infinity, isEmpty: true };

  constructor(
    private readonly platform: { queue: { send(messages: Message[]): Promise<void> } },
    private readonly backlog: Backlog,
  ) {}

  async spread(own: Load, peers: Peer[]): Promise<void> {
    const now = performance.now();
    for (const [id, at] of this.handedAt) if (now > at + SETTLE_MS) this.handedAt.delete(id);
    const loads = [own, ...peers.map(({ load }) => load)];
    const sum = (of: 'queued' | 'workers') => loads.reduce((total, load) => total + load[of], 0);
    const fairTo = ({ workers }: Load) => (sum('queued') * workers) / sum('workers');

    const messages: Message[] = [];
    for (const { id, load } of peers.toSorted((a, b) => b.load.free - a.load.free)) {
      if (this.handedAt.has(id)) continue;
      const isShort = load.queued < fairTo(load) / 2;
      const count = isShort ? Math.min(fairTo(load) - load.queued, this.backlog.size - fairTo(own)) : 0;
      const runs = this.pick(Math.floor(count), load.queued === 0 ? load.free : 0);
      if (runs.length > 0) this.handedAt.set(id, now);
      for (const { namespace, runId } of runs) messages.push({ ...toMessage({ namespace, runId }, 0), server: id });
    }
    await this.platform.queue.send(messages);
  }

  /** Lets the other servers answer for this one's line. */
  async show(cluster: PostgresCluster): Promise<void> {
    const { backlog, shown } = this;
    const isEmpty = backlog.size === 0;
    if (isEmpty ? shown.isEmpty : performance.now() < shown.at + SHOW_MS) return;
    const lines = backlog.namespacesInLine().map((it) => [it, roomQueues(backlog.statusIn(it, MOST_WAITERS + 1))]);
    await cluster.showBacklog(Object.fromEntries(lines) as object);
    this.shown = { at: performance.now(), isEmpty };
  }

  /** The first in line: this many, or more if those do not fill the free threads. */
  private pick(count: number, free: number): QueuedRun[] {
    const picked: QueuedRun[] = [];
    const staying: QueuedRun[] = [];
    while ((picked.length < count || free > 0) && picked.length + staying.length < MOST_AT_ONCE) {
      const run = this.backlog.shift();
      if (!run) break;
      // A run with many commands in line is then driven by both. For quick ones, they would only fight over its journal.
      const isWide = run.wanted > 1;
      if (isWide) staying.push(run);
      if (isWide && run.demand.isQuick) continue;
      picked.push(run);
      free -= run.wanted * run.demand.share;
    }
    for (const run of staying) this.backlog.add({ ...run });
    return picked;
  }
}
