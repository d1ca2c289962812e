import { millisecondsOf, type Reaction, type RunSettings, type RuntimeLimit } from '../../commands/settings.ts';
import type { Outcome } from '../../driver/interpreter.ts';

export const SYNC_REFUSED = 'Packrun.SyncRefused';
export const MAX_RUNTIME = 'Packrun.MaxRuntime';
const MIN_RUNTIME = 'Packrun.MinRuntime';
const RETURN_CODE = 'Packrun.ReturnCode';

/** Something that went against the settings. */
export interface Deviation {
  reason: 'returnCode' | 'maxRuntime' | 'minRuntime';
  message: string;
  reaction: Reaction;
}

export const seconds = (ms: number) => `${Math.round(ms) / 1000} s`;

/** Nothing if the limit goes by an estimate and there is none yet. */
export function limitMs({ fixed, percent }: RuntimeLimit, estimateMs: number | undefined, sign: 1 | -1) {
  if (fixed !== undefined) return millisecondsOf(fixed);
  return percent === undefined || estimateMs === undefined ? undefined : estimateMs * (1 + (sign * percent) / 100);
}

/** Applies the return-code rule, and then the minimum runtime, to how some work has ended. */
export function judge(given: Outcome, { returnCode: rule, minRuntime }: RunSettings, ms: number, estimateMs?: number) {
  const deviations: Deviation[] = [];
  const outcome = rule ? byReturnCode(given, rule.max) : given;
  if (rule && 'error' in outcome && outcome.status !== 'cancelled') {
    deviations.push({ reason: 'returnCode', message: outcome.error.message ?? 'It failed.', reaction: rule });
  }
  const least = minRuntime && outcome.status === 'succeeded' ? limitMs(minRuntime, estimateMs, -1) : undefined;
  if (!minRuntime || least === undefined || ms >= least) return { outcome, deviations };

  const message = `It took ${seconds(ms)}, less than its minimum runtime of ${seconds(least)}.`;
  deviations.push({ reason: 'minRuntime', message, reaction: minRuntime });
  const failure: Outcome = { status: 'failed', error: { name: MIN_RUNTIME, message } };
  return { outcome: minRuntime.cancel ? failure : outcome, deviations };
}

function byReturnCode(outcome: Outcome, max: number): Outcome {
  const { returnCode, status } = outcome;
  if (returnCode === undefined) return outcome;
  // With -1, only 0 is a success. Windows reports a crash as a negative code, so none of those turns into a success.
  const fits = max < 0 ? returnCode === 0 : returnCode <= max;
  if (status === 'failed' && fits && returnCode > 0) return { status: 'succeeded', output: { returnCode }, returnCode };
  if (status !== 'succeeded' || fits) return outcome;
  const message = `The return code is ${returnCode}, and ${max < 0 ? 'only 0' : `at most ${max}`} counts as success.`;
  return { status: 'failed', error: { name: RETURN_CODE, message }, returnCode };
}
