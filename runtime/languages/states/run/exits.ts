import { isObject, type Json } from '../../../base/json.ts';
import { keepsPath, noteWay } from '../../path.ts';
import { place } from '../expressions/paths.ts';
import { resolve } from '../expressions/templates.ts';
import type { Work } from '../expressions/work.ts';
import { wayOf, type Exit, type ForkState, type TaskState } from '../program.ts';
import { recordOf } from './results.ts';
import { parentOf, type Ended, type ThreadId, type Threads } from './threads.ts';
import { Visit } from './visit.ts';

/** Leaves a state that has done its work. */
export function* complete(visit: Visit, state: TaskState | ForkState, result: Json): Work {
  visit.threads.history?.succeeded(visit.id, state, result);
  visit.threads.trial?.saw(state, { result });
  visit.result = result;
  yield* leave(visit, state.exit, state.resultSelector ? yield* resolve(state.resultSelector, result, visit) : result);
}

/** Changes nothing until every expression has been evaluated: all see the old variables, and any may fail. */
export function* leave(visit: Visit, exit: Exit, result: Json): Work {
  const { threads, id, input } = visit;
  const assigned = exit.assign && (yield* resolve(exit.assign, result, visit));
  const merged = exit.resultPath === null ? input : exit.resultPath ? place(input, exit.resultPath, result) : result;
  const output = exit.output ? yield* resolve(exit.output, merged, visit) : merged;

  if (threads.trial)
    return threads.trial.left(threads.stateOf(visit.thread), exit, { result, merged, output, assigned });
  threads.history?.exited(id, threads.stateOf(visit.thread), output, assigned);
  const { cells } = threads.turn;
  if (keepsPath(cells)) noteWay(cells, wayOf(threads.stateOf(visit.thread), exit));
  if (exit.next === undefined) return end(threads, id, { output });
  threads.interrupt(id);
  if (isObject(assigned)) threads.assign(id, assigned);
  threads.moveTo(id, exit.next, output);
}

export function end(threads: Threads, id: ThreadId, ended: Ended): void {
  const parent = parentOf(id);
  if (parent === undefined) {
    threads.remove(id);
    threads.turn.finish({ status: 'succeeded', output: ended.output });
    return;
  }
  const fork = threads.forkOf(parent);
  const map = fork.limit !== undefined && threads.stateOf(threads.get(parent));
  const writer = map && map.type === 'Map' && map.writer;
  const kept = writer ? { ...ended, output: recordOf(new Visit(threads, id), writer, ended) } : ended;
  if (!ended.failed) threads.history?.ended(id, ended.output);
  threads.write(parent, 'fork', { ...fork, ended: fork.ended + 1, busy: fork.busy - (threads.get(id).idle ? 0 : 1) });
  threads.vacate(id);
  threads.set(id, kept);
  threads.ready.add(parent);
}
