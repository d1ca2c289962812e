const LOOK_MS = 500;
/** Less than this may be the time between the two readings. */
const LEAST_JUMP_MS = 1000;

type Direction = 'ahead' | 'back';

const offset = () => Date.now() - performance.now();

/** Notices that the system's clock was set, or that the machine has slept. */
export class ClockWatch {
  private offset = offset();
  private jumpedAt = -Infinity;
  private timer?: NodeJS.Timeout;
  private catchingUp?: Promise<void>;
  private readonly owed = { ahead: false, back: false };

  constructor(
    /** Each is tried until it succeeds. */
    private readonly reactions: Record<Direction, () => Promise<void>>,
    private readonly warn: (message: string, cause: unknown) => void,
  ) {}

  get msSinceJump(): number {
    this.look();
    return performance.now() - this.jumpedAt;
  }

  start(): void {
    // The clock may have been set back while no process ran.
    this.owed.back = true;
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
    this.owed[jump < 0 ? 'back' : 'ahead'] = true;
  }

  private tick(): void {
    this.look();
    const direction = this.owed.back ? 'back' : 'ahead';
    if (!this.owed[direction] || this.catchingUp) return;
    this.owed[direction] = false;
    this.catchingUp = this.reactions[direction]()
      .catch((error: unknown) => {
        this.owed[direction] = true;
        this.warn('Could not look for what is due after a change of the clock', error);
      })
      .finally(() => (this.catchingUp = undefined));
  }
}
