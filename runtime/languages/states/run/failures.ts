import type { Json } from '../../../base/json.ts';
import { setTimer } from '../../../commands/basic.ts';
import { WRITER_FAILED } from '../../../commands/map-storage.ts';
import { failureAt, type Failure, type Site } from '../../../driver/interpreter.ts';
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
import type { ForkState, MapState, TaskState } from '../program.ts';
import { end, leave } from './exits.ts';
import { issue } from './issue.ts';
import { itemsIn } from './items.ts';
import { windUp } from './pages.ts';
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
 * so a run that fails keeps its finished branches and iterations for a restart. `selecting` is the index of the item
 * whose ItemSelector has failed.
 */
export function* fail(threads: Threads, origin: ThreadId, first: Fault, selecting?: number): Work {
  const site = threads.siteOf(origin);
  if (selecting !== undefined) site.item = [...(site.item ?? []), selecting];
  // The history has the error of an attempt already.
  let fault = first.step === site.step ? first : raise(threads, first, site);
  const { history } = threads;
  history?.raised(origin, fault);
  for (let id: ThreadId | undefined = origin, from; id !== undefined; from = id, id = parentOf(id)) {
    const visit = new Visit(threads, id);
    const state = threads.stateOf(visit.thread);
    history?.reached(id, state, fault, from);
    if (state.type === 'Map' && wouldLoseResults(visit, state, fault)) {
      if (from !== undefined) end(threads, from, { output: errorOutputOf(fault.cause ?? fault), failed: true });
      return windUp(visit, state, failureOf(fault));
    }
    try {
      if ('catchers' in state && retry(visit, state, fault)) return;
      history?.gaveUp(id, state, fault);
      if ('catchers' in state && (yield* recover(visit, state, fault))) return;
    } catch (error) {
      fault = raise(threads, { ...faultFrom(error, state.name), cause: failureOf(fault) }, threads.siteOf(id));
      history?.raised(id, fault);
    }
    history?.escaped(id, state, fault);

    const parent = parentOf(id);
    const fork = parent === undefined ? undefined : threads.forkOf(parent);
    if (parent === undefined || fork?.tolerated === undefined) continue;
    const failed =
      (fork.failed ?? 0) +
      itemsIn(threads.stateOf(threads.get(parent)) as MapState, threads.itemAt(parent, indexOf(id)));
    if (failed <= fork.tolerated) {
      threads.write(parent, 'fork', { ...fork, failed });
      return end(threads, id, { output: errorOutputOf(fault), failed: true });
    }
    const last = [fault.name, fault.message].filter(Boolean).join(': ');
    fault = {
      name: TOO_MANY_FAILURES,
      message: `More than ${fork.tolerated} items failed. The last was at index ${indexOf(id)}. ${last}`.trim(),
      step: fault.step,
      item: fault.item,
      cause: failureOf(fault),
    };
  }

  threads.ready.clear();
  threads.turn.cells.set(FAILED_THREAD, origin);
  threads.turn.finish({ status: 'failed', error: failureOf(fault) });
}

function wouldLoseResults(visit: Visit, state: MapState, fault: Fault): boolean {
  const paging = visit.threads.read(visit.id, 'paging');
  if (!paging?.target || paging.fault || fault.name === WRITER_FAILED) return false;
  return !retrierFor(visit, state, fault).retrier && state.catchers.some((catcher) => matches(catcher, fault));
}

function raise({ turn }: Threads, fault: Fault, site: Site): Fault {
  const raised = failureAt(fault, site);
  turn.remark?.({ raised: failureOf(raised) });
  return raised;
}

function failureOf({ alias: _alias, ...failure }: Fault): Failure {
  return Object.fromEntries(Object.entries(failure).filter(([, value]) => value !== undefined));
}

function matches({ errors }: { errors: string[] }, { name, alias }: Fault): boolean {
  if (name === RUNTIME || name === EXPRESSION_BUDGET) return false;
  return errors.some(
    (error) => error === ALL || error === name || error === alias || (error === TASK_FAILED && name !== TIMED_OUT),
  );
}

/** The first retrier that matches, if it has an attempt left. */
function retrierFor({ threads, thread }: Visit, { retriers }: TaskState | ForkState, fault: Fault) {
  const { retries = retriers.map(() => 0) } = thread.doing;
  const index = retriers.findIndex((candidate) => matches(candidate, fault));
  const used = threads.trial?.retryCount ?? retries[index] ?? 0;
  const isLeft = used < (retriers[index]?.maxAttempts ?? 0) && fault.retryable !== false;
  return { retrier: isLeft ? retriers[index] : undefined, index, used, retries };
}

function retry(visit: Visit, state: TaskState | ForkState, fault: Fault): boolean {
  const { threads, turn, id } = visit;
  const { retrier, index, used, retries } = retrierFor(visit, state, fault);
  if (!retrier) return threads.trial?.retries(fault, index) ?? false;

  // With an interval of 0, the power may overflow and the product be NaN.
  const seconds = Math.min(retrier.intervalSeconds * retrier.backoffRate ** used || 0, retrier.maxDelaySeconds);
  if (threads.trial) return threads.trial.retries(fault, index, seconds);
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
