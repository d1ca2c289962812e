import pLimit from 'p-limit';
import type { Clock } from '../base/clock.ts';
import { isLongerThan, weightOf } from '../base/json.ts';

const LARGE = 64_000;
/** Bytes of input that are on their way at once. A host holds each several times over. */
const BUDGET = 24_000_000;
/** A slow action gives its share back early, or it would keep all others from starting. */
const SHARE_MS = 2000;

export const isLarge = (input: unknown) => isLongerThan(input, LARGE);

/** A run holds a large value once, but each attempt needs a copy of its own. So such attempts take turns. */
export class LargeInputs {
  private readonly inLine = pLimit(1);
  private taken = 0;
  private onRoom?: () => void;

  constructor(private readonly clock: Clock) {}

  /** Gives nothing if the signal has aborted while it waited. */
  async inTurn<Result>(input: unknown, signal: AbortSignal, work: () => Promise<Result>): Promise<Result | undefined> {
    let share = await this.inLine(() => (signal.aborted ? 0 : this.take(weightOf(input, BUDGET))));
    const giveBack = () => {
      this.taken -= share;
      share = 0;
      this.onRoom?.();
    };
    const cancel = this.clock.after(SHARE_MS, giveBack);
    try {
      return signal.aborted ? undefined : await work();
    } finally {
      cancel();
      giveBack();
    }
  }

  private async take(share: number): Promise<number> {
    while (this.taken + share > BUDGET) await new Promise<void>((resolve) => (this.onRoom = resolve));
    this.taken += share;
    return share;
  }
}
