import { PackrunError } from '../base/errors.ts';
import { TIMEOUT } from '../commands/basic.ts';
import type { Failure, Outcome, RunEvent, Turn } from '../driver/interpreter.ts';

// What the languages share whose runs have one step, which has the run's name.

export function refuseOtherStep(event: RunEvent, { run }: Turn): void {
  const named = event.type === 'restart' ? event.from : event.type === 'skip' ? event.step : undefined;
  if (named === undefined || named === run.name) return;
  throw new PackrunError('invalid', `This run has no step "${named}". Its only step is "${run.name}".`);
}

export function failedWith(error: Failure, returnCode?: number): Outcome {
  return { status: error.name === TIMEOUT ? 'timed_out' : 'failed', error, returnCode };
}
