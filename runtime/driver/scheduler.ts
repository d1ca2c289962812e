import type { Clock } from '../base/clock.ts';
import type { Computation, Result, Scheduler } from './interpreter.ts';

/** Carries out a computation on another thread. It rejects at once when the signal aborts. */
export type Offload = (computation: Computation, signal: AbortSignal) => Promise<Result>;

const SLICE_MS = 20;

/** The scheduler of one turn. */
export class TurnScheduler implements Scheduler {
  private isInterrupted = false;
  /** Made only for the few turns that wait. */
  private waiting?: AbortController;
  private sliceEndsAt: number;

  constructor(
    private readonly threads: Offload,
    private readonly clock: Clock,
    private readonly mayOffload: boolean,
  ) {
    this.sliceEndsAt = clock.monotonic() + SLICE_MS;
  }

  /** The turn has waited and been interrupted, so an error from it is no fault of the interpreter. */
  get hasRejected(): boolean {
    return this.waiting?.signal.aborted ?? false;
  }

  /** Makes the turn fail if it waits, now or later. */
  interrupt(): void {
    this.isInterrupted = true;
    this.waiting?.abort();
  }

  offload(computation: Computation): Promise<Result> {
    if (!this.mayOffload) this.interrupt();
    return this.threads(computation, this.signal);
  }

  pause(): Promise<null> | undefined {
    if (this.clock.monotonic() < this.sliceEndsAt) return undefined;
    return new Promise((resolve) => setImmediate(resolve)).then(() => {
      this.signal.throwIfAborted();
      this.sliceEndsAt = this.clock.monotonic() + SLICE_MS;
      return null;
    });
  }

  private get signal(): AbortSignal {
    this.waiting ??= new AbortController();
    if (this.isInterrupted) this.waiting.abort();
    return this.waiting.signal;
  }
}
