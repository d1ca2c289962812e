import type { DueItem, OutgoingMessage, Store } from '../platform/ports.ts';
import type { Backlog } from './admission/backlog.ts';
import { alarmMessage } from './alarms.ts';
import { rootOf } from './records.ts';
import { SWEEP_INTERVAL_MS, type DriverContext } from './settings.ts';
import { addressOf } from './storage/journal.ts';
import { toMessage } from './wake-ups.ts';

export interface SweepOptions {
  /** Only the runs of these trees. */
  roots?: ReadonlySet<string>;
  /** Does not wait for leases to end: a driver is known to have died. */
  atOnce?: boolean;
  /** The latest time that the dead driver saw. Its markers lie after it, even if the clock has been set back since. */
  seenAt?: number;
  /** Runs in the backlogs of other drivers, which are overdue and need no wake-up. */
  queuedElsewhere?: number;
  /** Gives some of the store's due items, all of which are woken. */
  due?: Store['due'];
}

const BATCH = 100;
/** This many overdue runs are woken at every sweep, however long the queue is. */
const ALWAYS_WOKEN = 100;

/**
 * Sends a wake-up for each marker that falls due before the next sweep, and gives their number. An overdue marker has
 * had its wake-up, so many of them get another only if the queue is too short to be holding those. A run
 * that is in this driver's backlog needs none, unless it also has a timer.
 */
export async function sweep(
  context: DriverContext,
  backlog: Backlog,
  { roots, atOnce, seenAt = 0, queuedElsewhere = 0, due }: SweepOptions,
): Promise<number> {
  const { platform, clock, settings } = context;
  const now = clock.now();
  const horizon = Math.max(now, seenAt) + Math.max(1.2 * SWEEP_INTERVAL_MS, settings.leaseMs);
  let sent = 0;
  let overdue = 0;

  async function send(until: number, isWanted: (item: DueItem) => boolean): Promise<void> {
    const batch: OutgoingMessage[] = [];
    for await (const item of due?.(until) ?? platform.store.due(until)) {
      const address = addressOf(item.partition);
      const { key, dueAt } = item;
      const queued = address && backlog.find(address);
      if (queued?.markerAt === dueAt && (queued.dueAt ?? Infinity) > horizon) continue;
      if ((address && roots?.has(rootOf(address.runId)) === false) || !isWanted(item)) continue;
      sent++;
      const delayMs = atOnce ? 0 : dueAt - clock.now();
      batch.push(address ? toMessage({ ...address, marker: { key, at: dueAt } }, delayMs) : alarmMessage(item, now));
      if (batch.length === BATCH) await platform.queue.send(batch.splice(0));
    }
    if (batch.length > 0) await platform.queue.send(batch);
  }

  const woken = new Set<string>();
  const nameOf = ({ partition, key }: DueItem) => `${partition} ${key}`;
  await send(horizon, (item) => {
    if (due || item.dueAt >= now) return true;
    if (++overdue > ALWAYS_WOKEN) return false;
    woken.add(nameOf(item));
    return true;
  });
  if (overdue <= ALWAYS_WOKEN) return sent;
  const messages = (await platform.queue.backlog?.(roots && [...roots])) ?? 0;
  const fromBefore = queuedElsewhere + messages - (atOnce ? sent : woken.size);
  if (fromBefore < overdue / 2) await send(now - 1, (item) => !woken.has(nameOf(item)));
  return sent;
}
