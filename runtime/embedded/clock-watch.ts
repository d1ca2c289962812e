const LOOK_MS = 500;
/** Less than this may be the time between the two readings. */
const LEAST_JUMP_MS = 1000;

const offset = () => Date.now() - performance.now();

/** Notices that the system's clock was set, or that the machine has slept. */
export class ClockWatch {
  private offset = offset();
  private jumpedAt = -Infinity;
  private timer?: NodeJS.Timeout;
  private catchingUp?: Promise<void>;
  /** The clock may have been set back while no process ran. */
  private isOwed = true;

  constructor(
    /** Deals with what was stored at a time that is now in the future. It is tried until it succeeds. */
    private readonly onSetBack: () => Promise<void>,
    private readonly warn: (message: string, cause: unknown) => void,
  ) {}

  get msSinceJump(): number {
    this.look();
    return performance.now() - this.jumpedAt;
  }

  start(): void {
    this.isOwed = true;
    this.timer ??= setInterval(() => this.tick(), LOOK_MS).unref();
    this.tick();
  }

  async stop(): Promise<void> {
    clearInterval(this.timer);
    await this.catchingUp;
  }

  private look(): void {
    const jump = offset() - this.offset;
    this.offset += jump;
    if (Math.abs(jump) < LEAST_JUMP_MS) return;
    this.jumpedAt = performance.now();
    this.isOwed ||= jump < 0;
  }

  private tick(): void {
    this.look();
    if (!this.isOwed || this.catchingUp) return;
    this.isOwed = false;
    this.catchingUp = this.onSetBack()
      .catch((error: unknown) => {
        this.isOwed = true;
        this.warn('Could not look for what a change of the clock has put off', error);
      })
      .finally(() => (this.catchingUp = undefined));
  }
}
