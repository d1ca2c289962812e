import type { Turn } from '../driver/interpreter.ts';

// An expression begins on the main thread. Once it proves long, it is given up and begun again on another thread. Its
// value is the same on both, so these limits decide nothing but where it runs.

/** Unwinds an expression that is to be offloaded. */
export const TOO_LONG = new Error('The expression is too long for the main thread.');

const LONGEST_MS = 20;
/** Nothing interrupts the search for a pattern, or a sort. */
export const LONGEST_SEARCHED_TEXT = 20_000;
export const LONGEST_SORTED_LIST = 2000;

/** Watches one expression. Its methods throw `TOO_LONG`. */
export class Watchdog {
  private readonly deadline = performance.now() + LONGEST_MS;

  /** Nothing where there is no other thread, and an expression runs to its end. */
  static of(turn: Pick<Turn, 'scheduler'>): Watchdog | undefined {
    return turn.scheduler && new Watchdog();
  }

  checkTime(): void {
    if (performance.now() > this.deadline) throw TOO_LONG;
  }

  checkSize(size: number, most: number): void {
    if (size > most) throw TOO_LONG;
  }
}
