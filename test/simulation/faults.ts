import type { Dice } from './dice.ts';

/** How likely each fault is: per call of a port, or per message. */
export interface Faults {
  /** Before or after a write. */
  crash: number;
  /** Before or after any call, for up to three leases. */
  freeze: number;
  /** One call takes up to three leases, while the rest of its process goes on. */
  slowCall: number;
  /** While the store has writes that are not synced. */
  powerCut: number;
  /** A handler throws, before or after its work. */
  handlerBug: number;
  /** The call is refused, and has no effect. */
  throttle: number;
  /** The write takes effect, and its caller is told that it failed, or that its condition did not hold. */
  lostAnswer: number;
  /** The write is reported as failed, and takes effect some time later. */
  lateWrite: number;
  staleIndex: number;
  lostMessage: number;
  doubledMessage: number;
  lateMessage: number;
  /** A user's control comes twice, at once or minutes later. */
  doubledRequest: number;
  /** How far a clock may be off, either way. */
  skewMs: number;
}

export const NO_FAULTS: Faults = {
  crash: 0,
  freeze: 0,
  slowCall: 0,
  powerCut: 0,
  handlerBug: 0,
  throttle: 0,
  lostAnswer: 0,
  lateWrite: 0,
  staleIndex: 0,
  lostMessage: 0,
  doubledMessage: 0,
  lateMessage: 0,
  doubledRequest: 0,
  skewMs: 0,
};

/** Each seed has its own mix, since a fault that is always present can hide another. */
export function drawFaults(dice: Dice): Faults {
  return {
    crash: dice.pick([0, 0.003, 0.02, 0.06]),
    freeze: dice.pick([0, 0.002, 0.01]),
    slowCall: dice.pick([0, 0, 0.005]),
    powerCut: dice.pick([0, 0, 0.002, 0.01]),
    handlerBug: dice.pick([0, 0, 0.05, 0.4]),
    throttle: dice.pick([0, 0.02, 0.15]),
    lostAnswer: dice.pick([0, 0.02, 0.15]),
    lateWrite: dice.pick([0, 0.02, 0.1]),
    staleIndex: dice.pick([0, 0.5]),
    lostMessage: dice.pick([0, 0.1, 0.5]),
    doubledMessage: dice.pick([0, 0.1, 0.6]),
    lateMessage: dice.pick([0, 0.3]),
    doubledRequest: dice.pick([0, 0.7]),
    skewMs: dice.pick([0, 50, 5000]),
  };
}
