import { sleep } from '../../base/clock.ts';
import { decryptText } from '../attempts/cipher.ts';
import { Holder } from '../attempts/holder.ts';
import { systemEnvironment, transfer, type Environment } from '../attempts/transfer.ts';
import type { Assignment, Execution } from '../host.ts';
import { MAX_WAITED_BYTES, type AttemptTerms, type PackAnswer, type PackEvent } from './protocol.ts';

/** Carries out an assignment without blocking this thread, and ends soon after the signal aborts. */
export type Runner = (assignment: Assignment, signal: AbortSignal) => Promise<Execution>;

/** What a pack's function does with an event from the driver. Leaves nothing running, since that would be frozen. */
export async function serveEvent(event: PackEvent, run: Runner, environment = systemEnvironment): Promise<PackAnswer> {
  const assignment = await assignmentOf(event, environment);
  if (event.attempt) return serveAttempt((signal) => run(assignment, signal), event.attempt, environment);
  return { execution: await run(assignment, new AbortController().signal) };
}

async function assignmentOf({ work }: PackEvent, environment: Environment): Promise<Assignment> {
  if ('assignment' in work) return work.assignment;
  const encrypted = await transfer(work.url, { method: 'GET' }, environment);
  return JSON.parse(decryptText(encrypted, Buffer.from(work.key, 'base64')));
}

async function serveAttempt(
  run: (signal: AbortSignal) => Promise<Execution>,
  { ticket, replyBy, claimFirst }: AttemptTerms,
  environment: Environment,
): Promise<PackAnswer> {
  const { clock } = environment;
  const holder = new Holder(ticket, environment);
  // An event that comes late may have been sent again in the meantime.
  const claimed = claimFirst || clock.now() >= replyBy;
  if (claimed && !(await holder.claim())) return {};

  const stop = new AbortController();
  const ended = new AbortController();
  const hold = async () => {
    if (!claimed) {
      await sleep(clock, replyBy - clock.now(), ended.signal);
      if (ended.signal.aborted || !(await holder.claim(ended.signal))) return;
    }
    await holder.keepAlive(ended.signal);
  };
  // Out of touch with the API, the action must stop too: the driver is about to start it elsewhere.
  const held = hold()
    .catch((error: unknown) => ended.signal.aborted || environment.warn('The action is stopped', error))
    .then(() => ended.signal.aborted || stop.abort());

  let execution: Execution;
  try {
    execution = await run(stop.signal);
  } catch (error) {
    if (stop.signal.aborted) return {};
    throw error;
  } finally {
    ended.abort();
    await held;
  }
  if (stop.signal.aborted) return {};

  const text = JSON.stringify(execution);
  const fits = Buffer.byteLength(text) <= MAX_WAITED_BYTES;
  const awaited = fits && clock.now() < replyBy;
  // The result of a claimed attempt is stored even if the driver waits: should that die, nobody may run it again.
  if (claimed || !awaited) await holder.report(text, awaited);
  return fits ? { execution } : {};
}
