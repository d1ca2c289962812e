import { systemClock, type Clock } from '../../base/clock.ts';
import { warn } from '../../base/log.ts';
import type { RunAddress } from '../../driver/records.ts';
import { toMessage } from '../../driver/wake-ups.ts';
import type { DriverInvocation } from '../../hosts/lambda/invoke-handler.ts';
import type { Queue } from '../../platform/ports.ts';

/** Then the runs go back to the queue. The rest of the function's time is for a `lambda.invoke` that is under way. */
const STEPPING_MS = 120_000;
/** For committing the failure of a call that was given up, and as much again for the hand-back. */
const RESERVE_MS = 10_000;
/** Leaves time for the commit that a wake-up is to find. */
const WAKE_UP_DELAY_MS = 1000;

/** The time of the driver's function. Lambda gives a process one invocation at a time. */
export class Invocation implements DriverInvocation {
  private current?: { remainingMs(): number; drain(graceMs: number): Promise<void>; draining?: Promise<void> };
  /** When each run was last passed on. */
  private readonly passedOn = new Map<string, number>();

  constructor(
    private readonly queue: Queue,
    private readonly clock: Clock = systemClock,
  ) {}

  /** Does the work of one invocation, and drains the driver in time for its end. */
  async during(remainingMs: () => number, drain: (graceMs: number) => Promise<void>, work: () => Promise<void>) {
    this.current = { remainingMs, drain };
    this.passedOn.clear();
    const cancel = this.clock.after(Math.min(STEPPING_MS, this.leftMs / 2), () => this.handBack());
    try {
      await work();
    } finally {
      cancel();
      await this.current.draining;
    }
  }

  get leftMs(): number {
    return (this.current?.remainingMs() ?? 0) - 2 * RESERVE_MS;
  }

  handBack(): void {
    if (this.current) this.current.draining ??= this.current.drain(this.leftMs + RESERVE_MS);
  }

  async passOn({ namespace, runId }: RunAddress): Promise<void> {
    const [key, now] = [`${namespace}/${runId}`, this.clock.now()];
    if (!this.current?.draining || now < (this.passedOn.get(key) ?? -Infinity) + WAKE_UP_DELAY_MS / 2) return;
    this.passedOn.set(key, now);
    await this.queue
      .send([toMessage({ namespace, runId }, WAKE_UP_DELAY_MS)])
      .catch((error: unknown) => warn(`The sweep will take up run ${runId}`, error));
  }
}
