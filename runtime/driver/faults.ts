import { backOffMs, type BackOff } from '../base/back-off.ts';
import { codeOf, messageOf, PackrunError } from '../base/errors.ts';
import type { Handler } from './handler.ts';
import type { CommandId } from './interpreter.ts';
import { AT_ONCE, type Retry } from './records.ts';
import type { DriverContext } from './settings.ts';
import type { Draft } from './state/draft.ts';

// A fault is one of packrun or of what it runs on, and so no failure of the user's run. It is retried with back-off.
// If it stays, the run is suspended with its cause, and can be resumed.

/** How long a fault is retried that tells of an outage, and how long any other, which is most likely a bug. */
const OUTAGE_MS = 3_600_000;
const BUG_MS = 20_000;
/** So that the time for which no driver ran does not use up the tries. */
const FEWEST_TRIES = 5;
/** Between tries for which the run holds a process, and between those for which it is stored. */
export const IN_MEMORY: BackOff = { firstMs: 25, longestMs: 5000, jitter: 0.5 };
const STORED: BackOff = { firstMs: 1000, longestMs: 60_000, jitter: 0.25 };
const LONGEST_CAUSE = 1000;

/** A turn could not be prepared or encoded. Nothing was written. */
export class TurnFailed extends Error {
  constructor(cause: unknown) {
    super(messageOf(cause), { cause });
  }
}

/** Stands in for the handler that a newer packrun has. The run then waits for that as it would for an outage to end. */
export function missingHandler(name: string): Handler {
  const refuse = () =>
    Promise.reject(new PackrunError('unavailable', `This packrun does not know the command "${name}". Upgrade it.`));
  return { name, handle: refuse, cancel: refuse };
}

/** Errors of the system and of the network have a code, and those of the AWS SDK have `$metadata`. */
function isOutage(error: unknown): boolean {
  if (error instanceof PackrunError) return error.code === 'unavailable';
  if (!(error instanceof Error)) return false;
  const isMisuse = error instanceof TypeError || error instanceof RangeError;
  if ('$metadata' in error || error.name === 'TimeoutError' || (codeOf(error) && !isMisuse)) return true;
  return isOutage(error.cause);
}

function afterFailure(before: Retry | undefined, error: unknown, now: number, random: number) {
  const { failures = 0, since = now } = before ?? {};
  const at = Math.ceil(now + backOffMs(STORED, failures, random));
  const retry: Retry = { failures: failures + 1, since, at, cause: messageOf(error).slice(0, LONGEST_CAUSE) };
  return { retry, stays: retry.failures >= FEWEST_TRIES && now - since >= (isOutage(error) ? OUTAGE_MS : BUG_MS) };
}

export function suspendFor({ meta, notes, now }: Draft, cause: string): void {
  const fault = `packrun could not go on with this run: ${cause}`;
  if (!meta.fault) notes.push({ type: 'suspended', detail: fault });
  meta.suspendedAt ??= now;
  Object.assign(meta, { suspended: true, fault: meta.fault ?? fault, retry: undefined });
}

/** Pauses the run, so that this turn can store its events without acting on them. */
export function recordFailedTurn(draft: Draft, error: unknown, context: DriverContext): void {
  const { retry, stays } = afterFailure(draft.meta.retry, error, draft.now, context.random());
  if (stays && !draft.meta.suspended) suspendFor(draft, retry.cause);
  else draft.meta.retry = retry;
}

/** Puts off a command whose handler has thrown. */
export function recordFailedHandler(
  draft: Draft,
  { id, round }: { id: CommandId; round: number },
  error: unknown,
  context: DriverContext,
): void {
  const key = String(id);
  const held = draft.commands.get(key);
  if (!held?.holder || held.round !== round) return;
  const command = { ...held, holder: undefined, nudged: undefined };
  const { retry, stays } = afterFailure(command.retry, error, draft.now, context.random());
  const what = command.step === undefined ? command.name : `the step "${command.step}"`;
  if (!stays || context.handlers.get(command.name)?.isRetriedForEver) {
    draft.commands.set(key, { ...command, dueAt: held.nudged ? AT_ONCE : retry.at, retry });
  } else if (draft.meta.outcome) {
    draft.commands.delete(key);
    draft.notes.push({ type: 'printed', log: [`packrun could not stop ${what}, which may go on: ${retry.cause}`] });
  } else {
    draft.commands.set(key, { ...command, dueAt: AT_ONCE, retry: undefined });
    suspendFor(draft, `${what} keeps failing to ${command.cancelled ? 'stop' : 'run'}. ${retry.cause}`);
  }
}
