import { setTimer } from '../../../commands/basic.ts';
import { MAP_RUN_PREFIX, type MapRunUpdate } from '../../../commands/execution-events.ts';
import type { ExecutionContext } from '../../../commands/state-machine-arns.ts';
import type { RunEvent, Turn } from '../../../driver/interpreter.ts';
import { stepLimit } from '../../backlog.ts';
import { keepPath } from '../../path.ts';
import { TIMED_OUT, type Fault } from '../errors.ts';
import { Recorder } from '../executions/recorder.ts';
import { StateTrial } from '../executions/trial.ts';
import { perform, type Work } from '../expressions/work.ts';
import type { Program, State } from '../program.ts';
import { restart, skip } from './control.ts';
import { fail, faultFrom } from './failures.ts';
import { continueMap } from './pages.ts';
import { endWait, proceed } from './states.ts';
import { continueTask } from './tasks.ts';
import { ROOT, Threads, WAITS, type ThreadId } from './threads.ts';
import { Visit } from './visit.ts';

/** The tag of the timer for the whole definition's TimeoutSeconds. */
const DEADLINE = 'deadline';

/** As on AWS. */
const LONGEST_EXPRESS_SECONDS = 300;

type Reply = Extract<RunEvent, { type: 'reply' }>;

export function advance(program: Program, event: RunEvent, turn: Turn): void | Promise<void> {
  return perform(apply(new Threads(program, turn), event));
}

function* apply(threads: Threads, event: RunEvent): Work {
  const { program, turn, ready } = threads;
  const execution = turn.run.context as ExecutionContext | undefined;
  const recorder = execution && !execution.expressId ? (threads.history = new Recorder(threads, execution)) : undefined;
  const trial = execution?.trial && (threads.trial = new StateTrial(threads, execution.trial));
  const timeoutSeconds = execution?.expressId
    ? Math.min(program.timeoutSeconds ?? Infinity, LONGEST_EXPRESS_SECONDS)
    : program.timeoutSeconds;

  const setsOut = event.type === 'start' || event.type === 'restart' || (event.type === 'skip' && event.stopped);
  if (setsOut) ready.clear();
  if (setsOut && timeoutSeconds !== undefined) {
    turn.issue({ ...setTimer(turn.now + 1000 * timeoutSeconds), tag: DEADLINE });
  }

  if (event.type === 'start') {
    if (needsPath(program)) keepPath(turn.cells);
    threads.write(ROOT, 'execution', { input: event.input, startedAt: turn.run.startedAt });
    threads.moveTo(ROOT, program.root.startAt, event.input);
    trial?.begin();
  } else if (event.type === 'restart') {
    restart(threads, event);
  } else if (event.type === 'skip') {
    yield* skip(threads, event);
  } else if (event.type === 'reply' && event.tag === DEADLINE) {
    const message = `The run took longer than its TimeoutSeconds of ${timeoutSeconds}.`;
    return turn.finish({ status: 'timed_out', error: { name: TIMED_OUT, message } });
  } else if (event.type === 'reply' && typeof event.tag === 'string' && threads.find(event.tag)) {
    yield* attempt(threads, event.tag, (visit, state) => receive(visit, state, event));
  } else if (event.type === 'reply' && typeof event.tag === 'string' && event.tag.startsWith(MAP_RUN_PREFIX)) {
    if ('output' in event.result) recorder?.mapRuns.update(event.tag, event.result.output as MapRunUpdate);
  }

  const mayGoOn = stepLimit(event, turn);
  while (!ready.isEmpty && mayGoOn() && !recorder?.isFull) yield* attempt(threads, ready.take(), proceed);
  recorder?.tasks.flush();
  if (ready.isEmpty) return;
  ready.save();
  turn.continueLater();
}

/** Without such states, the steps tell all of a run's path. */
function needsPath({ states }: Program): boolean {
  for (const state of states.values()) {
    if (state.type === 'Choice' || state.type === 'Pass' || state.type === 'Map') return true;
    if ('catchers' in state && state.catchers.length > 0) return true;
  }
  return false;
}

function* attempt(threads: Threads, id: ThreadId, act: (visit: Visit, state: State) => Work<Fault | void>): Work {
  const visit = new Visit(threads, id);
  const state = threads.stateOf(visit.thread);
  let fault: Fault | void;
  try {
    fault = yield* act(visit, state);
  } catch (error) {
    fault = faultFrom(error, state.name);
  }
  if (fault) yield* fail(threads, id, fault, visit.item?.Index);
}

function* receive(visit: Visit, state: State, { id, result }: Reply): Work<Fault | void> {
  const { doing } = visit.thread;
  const wait = WAITS.find((name) => doing[name] === id);
  if (wait === 'retry') {
    visit.threads.setDoing(visit.id, { retries: doing.retries });
    visit.threads.ready.add(visit.id);
  } else if (wait && state.type === 'Wait') {
    yield* endWait(visit, state);
  } else if (wait && state.type === 'Task') {
    return yield* continueTask(visit, state, wait, result);
  } else if (wait && state.type === 'Map') {
    return yield* continueMap(visit, state, result);
  }
}
