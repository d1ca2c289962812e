import { isObject, type Json } from '../../../base/json.ts';
import { setTimer } from '../../../commands/basic.ts';
import type { Failure } from '../../../driver/interpreter.ts';
import {
  ALL,
  EXPRESSION_BUDGET,
  RUNTIME,
  StateError,
  TASK_FAILED,
  TIMED_OUT,
  TOO_MANY_FAILURES,
  type Fault,
} from '../errors.ts';
import type { Work } from '../expressions/work.ts';
import type { ForkState, TaskState } from '../program.ts';
import { end, leave } from './exits.ts';
import { issue } from './tasks.ts';
import { indexOf, parentOf, type ThreadId, type Threads } from './threads.ts';
import { Visit } from './visit.ts';

/** The cell that names the thread at which the run failed. */
export const FAILED_THREAD = 'failed';

/** Lets every other exception pass: a spent budget, or a bug. */
export function faultFrom(error: unknown, state: string): Fault {
  if (!(error instanceof StateError)) throw error;
  return { name: error.name, message: `In the state "${state}": ${error.message}` };
}

/**
 * Carries a fault up the tree until a retrier, a catcher or a tolerant Map takes it. Nothing is torn down on the way,
 * so a run that fails keeps its finished branches and iterations for a restart.
 */
export function* fail(threads: Threads, origin: ThreadId, first: Fault): Work {
  let fault = first;
  for (let id: ThreadId | undefined = origin; id !== undefined; id = parentOf(id)) {
    const visit = new Visit(threads, id);
    const state = threads.stateOf(visit.thread);
    try {
      if ('catchers' in state && (retry(visit, state, fault) || (yield* recover(visit, state, fault)))) return;
    } catch (error) {
      fault = faultFrom(error, state.name);
    }

    const parent = parentOf(id);
    const fork = parent === undefined ? undefined : threads.forkOf(parent);
    if (parent === undefined || fork?.tolerated === undefined) continue;
    const failed = (fork.failed ?? 0) + itemsIn(threads, parent, indexOf(id));
    if (failed <= fork.tolerated) {
      threads.write(parent, 'fork', { ...fork, failed });
      return end(threads, id, { output: errorOutputOf(fault), failed: true });
    }
    const last = [fault.name, fault.message].filter(Boolean).join(': ');
    fault = {
      name: TOO_MANY_FAILURES,
      message: `More than ${fork.tolerated} items failed. The last was at index ${indexOf(id)}. ${last}`.trim(),
    };
  }

  const error: Failure = {};
  if (fault.name !== undefined) error.name = fault.name;
  if (fault.message !== undefined) error.message = fault.message;
  if (fault.retryable !== undefined) error.retryable = fault.retryable;
  threads.ready.clear();
  threads.turn.cells.set(FAILED_THREAD, origin);
  threads.turn.finish({ status: 'failed', error });
}

/** When a batch fails, each of its items has. */
function itemsIn(threads: Threads, map: ThreadId, index: number): number {
  const state = threads.stateOf(threads.get(map));
  const batch = state.type === 'Map' && state.batcher && threads.read(map, 'items')?.[index];
  return isObject(batch) && Array.isArray(batch.Items) ? batch.Items.length : 1;
}

function matches({ errors }: { errors: string[] }, { name, alias }: Fault): boolean {
  if (name === RUNTIME || name === EXPRESSION_BUDGET) return false;
  return errors.some(
    (error) => error === ALL || error === name || error === alias || (error === TASK_FAILED && name !== TIMED_OUT),
  );
}

function retry(visit: Visit, { retriers }: TaskState | ForkState, fault: Fault): boolean {
  const { threads, turn, id } = visit;
  const { retries = retriers.map(() => 0) } = visit.thread.doing;
  const index = retriers.findIndex((candidate) => matches(candidate, fault));
  const retrier = retriers[index];
  const used = retries[index] ?? 0;
  if (!retrier || used >= retrier.maxAttempts || fault.retryable === false) return false;

  // With an interval of 0, the power may overflow and the product be NaN.
  const seconds = Math.min(retrier.intervalSeconds * retrier.backoffRate ** used || 0, retrier.maxDelaySeconds);
  const delay = Math.round(1000 * seconds * (retrier.jitter ? turn.random() : 1));
  threads.interrupt(id);
  threads.setDoing(id, { retries: retries.with(index, used + 1), retry: issue(visit, setTimer(turn.now + delay)) });
  return true;
}

function* recover(visit: Visit, { catchers }: TaskState | ForkState, fault: Fault): Work<boolean> {
  const catcher = catchers.find((candidate) => matches(candidate, fault));
  if (!catcher) return false;
  visit.errorOutput = errorOutputOf(fault);
  yield* leave(visit, catcher, visit.errorOutput);
  return true;
}

function errorOutputOf({ name, message }: Fault): Json {
  return { Error: name ?? null, Cause: message ?? null };
}
