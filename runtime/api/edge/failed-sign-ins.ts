import { LRUCache } from 'lru-cache';
import type { Clock } from '../../base/clock.ts';
import { PackrunError } from '../../base/errors.ts';
import type { Cluster } from '../../platform/ports.ts';

export const FAILURES_PER_MINUTE = 20;
const MINUTE_MS = 60_000;
const TOPIC = 'wrong-token';

/** Counts the wrong tokens from each address, in this process and on the other servers of its cluster. */
export class FailedSignIns {
  private readonly windows = new LRUCache<string, { endsAt: number; count: number }>({ max: 10_000 });

  constructor(
    private readonly clock: Clock,
    private readonly cluster?: Cluster,
  ) {
    cluster?.listen(TOPIC, (address) => this.count(address));
  }

  demandRoom(address: string): void {
    const { endsAt, count } = this.windowOf(address);
    if (count < FAILURES_PER_MINUTE) return;
    const retryAfterSeconds = Math.ceil((endsAt - this.clock.monotonic()) / 1000);
    const message = `${count} wrong tokens have come from this address within a minute. Try again in ${retryAfterSeconds} s.`;
    throw new PackrunError('unauthorized', message, { retryAfterSeconds });
  }

  add(address: string): void {
    this.count(address);
    this.cluster?.announce(TOPIC, address);
  }

  private count(address: string): void {
    const { endsAt, count } = this.windowOf(address);
    this.windows.set(address, { endsAt, count: count + 1 });
  }

  private windowOf(address: string) {
    const now = this.clock.monotonic();
    const window = this.windows.get(address);
    return window && window.endsAt > now ? window : { endsAt: now + MINUTE_MS, count: 0 };
  }
}
