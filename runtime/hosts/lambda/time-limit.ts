import { TIMEOUT } from '../../commands/basic.ts';
import type { Runner } from './serve.ts';

/** For stopping the action and reporting that. */
const RESERVE_MS = 15_000;

/** Times an action out before Lambda ends its function, which would look like a crash and start it again. */
export function within(remainingMs: () => number, run: Runner): Runner {
  return async (assignment, signal) => {
    const timeoutMs = remainingMs() - RESERVE_MS;
    if ((assignment.timeoutMs ?? Infinity) <= timeoutMs) return run(assignment, signal);
    const execution = await run({ ...assignment, timeoutMs }, signal);
    const { outcome } = execution;
    if (!('error' in outcome) || outcome.error.name !== TIMEOUT) return execution;
    const message = `${outcome.error.message} Lambda allows no longer: split the work into several steps.`;
    return { ...execution, outcome: { error: { name: TIMEOUT, message } } };
  };
}
