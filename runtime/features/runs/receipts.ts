import { isRefusal, PackrunError } from '../../base/errors.ts';
import { fingerprintOf } from '../../base/fingerprint.ts';
import type { Receipt } from '../../driver/controls.ts';
import type { RunSummary } from '../../driver/run-summary.ts';
import { addressIn } from '../common/run-lookup.ts';
import type { RunsContext } from './context.ts';

export function checkKey(key: string): void {
  if (key === '' || key.length > 512) throw new PackrunError('invalid', 'An idempotency key has 1 to 512 characters.');
}

export function withSortedKeys(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** A key holds for one run and one verb. The request must hold no password, since its hash could be guessed at. */
export function receiptFor(verb: string, key: string | undefined, request: unknown = null): Receipt | undefined {
  if (key === undefined) return undefined;
  checkKey(key);
  return { key: fingerprintOf([verb, key]), fingerprint: fingerprintOf(JSON.stringify(request, withSortedKeys)) };
}

/** A repeat may be refused only because the first request has taken effect. Gives the run then, or else rethrows. */
export async function unlessRepeated(
  context: RunsContext,
  runId: string,
  receipt: Receipt | undefined,
  error: unknown,
): Promise<RunSummary> {
  const run = receipt && isRefusal(error) && (await context.driver.readIfHad(addressIn(context, runId), receipt));
  if (!run) throw error;
  return run;
}
