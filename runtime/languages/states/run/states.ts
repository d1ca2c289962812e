import type { Json } from '../../../base/json.ts';
import { setTimer } from '../../../commands/basic.ts';
import { NO_CHOICE, StateError, type Fault } from '../errors.ts';
import { holds } from '../expressions/conditions.ts';
import { settle } from '../expressions/settings.ts';
import { resolve } from '../expressions/templates.ts';
import { preview } from '../expressions/values.ts';
import type { Work } from '../expressions/work.ts';
import type { ChoiceState, Exit, State, WaitState } from '../program.ts';
import { leave } from './exits.ts';
import { advanceFork, standAside, startMap, startParallel } from './forks.ts';
import { issue } from './issue.ts';
import { startTask } from './tasks.ts';
import type { Visit } from './visit.ts';

/** Takes a ready thread one step further. Returns the fault of a Fail state. */
export function* proceed(visit: Visit, state: State): Work<Fault | void> {
  if (state.type === 'Parallel' || state.type === 'Map') {
    const fork = visit.threads.read(visit.id, 'fork');
    if (fork) return yield* advanceFork(visit, state, fork);
  }

  const { history, trial } = visit.threads;
  history?.entered(visit.id, state);
  if (!state.isPerItem) visit.turn.spend();
  const input = state.inputPath ? yield* resolve(state.inputPath, visit.input, visit) : visit.input;
  trial?.saw(state, { afterInputPath: input });
  const mocked = trial?.mocked(state, input);
  if (mocked) return yield* mocked;
  switch (state.type) {
    case 'Task':
      return yield* startTask(visit, state, input);
    case 'Pass':
    case 'Succeed':
      return yield* leave(visit, state.exit, yield* resolve(state.parameters, input, visit));
    case 'Choice':
      return yield* leave(visit, yield* choose(visit, state, input), input);
    case 'Wait':
      return yield* startWait(visit, state, input);
    case 'Parallel':
      return startParallel(visit, state);
    case 'Map':
      return yield* startMap(visit, state, input);
    case 'Fail':
      return {
        name: state.error && (yield* settle(state.error, input, visit)),
        message: state.cause && (yield* settle(state.cause, input, visit)),
      };
  }
}

function* choose(visit: Visit, { rules, exit }: ChoiceState, input: Json): Work<Exit> {
  for (const rule of rules) {
    const { condition } = rule;
    if (yield* 'template' in condition ? settle(condition, input, visit) : holds(condition, input, visit)) return rule;
  }
  if (!exit) throw new StateError(NO_CHOICE, `No rule matches ${preview(input)}, and there is no Default.`);
  return exit;
}

function* startWait(visit: Visit, state: WaitState, input: Json): Work {
  const { threads, turn, id, thread } = visit;
  const time = yield* settle(state.time, input, visit);
  const until = thread.doing.until ?? (state.isRelative ? turn.now + 1000 * time : time);
  threads.setDoing(id, { until, work: issue(visit, setTimer(Math.max(until, turn.now)), true) });
  if (until > turn.now) standAside(threads, id);
}

export function* endWait(visit: Visit, state: WaitState): Work {
  yield* leave(visit, state.exit, yield* resolve(state.inputPath, visit.input, visit));
}
