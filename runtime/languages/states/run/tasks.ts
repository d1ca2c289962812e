import { isObject, type Json } from '../../../base/json.ts';
import { awaitWorker, NO_SUCH_ACTIVITY } from '../../../commands/activities.ts';
import {
  HEARTBEAT_TIMEOUT,
  TIMEOUT,
  awaitTaskAnswer,
  awaitTaskHeartbeat,
  newTaskToken,
  setTimer,
  type ActionInvocation,
} from '../../../commands/basic.ts';
import { leftJobCell } from '../../../commands/services.ts';
import type { Failure, Result } from '../../../driver/interpreter.ts';
import { MISSED_HEARTBEAT, RUNTIME, StateError, TASK_FAILED, TIMED_OUT, type Fault } from '../errors.ts';
import { settle } from '../expressions/settings.ts';
import { resolve } from '../expressions/templates.ts';
import type { Work } from '../expressions/work.ts';
import type { TaskState } from '../program.ts';
import { complete } from './exits.ts';
import { standAside } from './forks.ts';
import { issue } from './issue.ts';
import { nextMock } from './mocks.ts';
import { activityOffer, commandFor, roleIn } from './task-command.ts';
import type { Activity, Waits } from './threads.ts';
import type { Visit } from './visit.ts';

export function* startTask(visit: Visit, state: TaskState, effective: Json): Work {
  const { threads, turn, id } = visit;
  const { resource } = state;
  const token = resource.waitsForToken || state.offersToken ? newTaskToken(turn.run.runId, turn.uuid()) : undefined;
  visit.token = token;
  const input = state.parameters ? yield* resolve(state.parameters, effective, visit) : effective;
  const timeoutMs = state.timeoutSeconds && 1000 * (yield* settle(state.timeoutSeconds, effective, visit));
  const heartbeatMs = state.heartbeatSeconds && 1000 * (yield* settle(state.heartbeatSeconds, effective, visit));

  const options: Partial<ActionInvocation> = {};
  if (state.agent) options.agent = yield* settle(state.agent, effective, visit);
  if (state.agentWaitSeconds) options.waitMs = 1000 * (yield* settle(state.agentWaitSeconds, effective, visit));
  const credentials =
    state.credentials && !state.mocks ? yield* resolve(state.credentials, effective, visit) : undefined;

  const doing: Activity = { ...visit.thread.doing };
  if (state.mocks) {
    doing.work = issue(visit, nextMock(turn, state), true);
  } else if (resource.kind === 'action' && token === undefined) {
    // The host keeps these times, so that waiting for a free worker does not count.
    if (timeoutMs) options.timeoutMs = timeoutMs;
    if (heartbeatMs) options.heartbeatMs = heartbeatMs;
    doing.work = issue(visit, commandFor(resource, input, options), true);
  } else if (resource.kind === 'activity' && token !== undefined) {
    doing.work = issue(visit, activityOffer(resource, input, token, turn.now));
    doing.worker = issue(visit, awaitWorker(token));
    Object.assign(doing, { token, timeoutMs, heartbeatMs, answer: issue(visit, awaitTaskAnswer(token), true) });
  } else {
    const called = state.offersToken ? { ...resource, waitsForToken: true } : resource;
    doing.work = issue(visit, commandFor(called, input, options, credentials), true);
    if (timeoutMs) doing.timeout = issue(visit, setTimer(turn.now + timeoutMs));
    if (token !== undefined) {
      doing.token = token;
      doing.answer = issue(visit, awaitTaskAnswer(token), true);
      if (heartbeatMs) Object.assign(doing, { heartbeatMs }, listenForHeartbeat(visit, token, heartbeatMs));
    }
  }
  threads.setDoing(id, doing);
  threads.history?.scheduled(id, state, { input, work: doing.work, timeoutMs, heartbeatMs, ...roleIn(credentials) });
  threads.trial?.saw(state, { afterParameters: input, afterArguments: input });
  if (resource.kind === 'signal' || resource.kind === 'activity') standAside(threads, id);
}

/** An activity's task leaves its queue, and its times begin. */
function handToWorker(visit: Visit): void {
  const { threads, turn, id } = visit;
  const { work, worker: _worker, timeoutMs, ...rest } = visit.thread.doing;
  const doing: Activity = rest;
  turn.cancel(work!);
  if (timeoutMs) doing.timeout = issue(visit, setTimer(turn.now + timeoutMs));
  if (doing.heartbeatMs) Object.assign(doing, listenForHeartbeat(visit, doing.token!, doing.heartbeatMs));
  threads.setDoing(id, doing);
}

function listenForHeartbeat(visit: Visit, token: string, heartbeatMs: number): Waits {
  return {
    heartbeat: issue(visit, awaitTaskHeartbeat(token)),
    silence: issue(visit, setTimer(visit.turn.now + heartbeatMs)),
  };
}

/** Takes the reply to one of a Task's commands. Returns the fault, if the Task has failed. */
export function* continueTask(
  visit: Visit,
  state: TaskState,
  wait: keyof Waits,
  result: Result,
): Work<Fault | undefined> {
  const { threads, turn, id } = visit;
  const { doing } = visit.thread;
  const { token, heartbeatMs } = doing;
  if (wait === 'timeout')
    return { name: TIMED_OUT, message: `The state "${state.name}" ran longer than its TimeoutSeconds.` };
  if (wait === 'silence') {
    return {
      name: TIMED_OUT,
      alias: MISSED_HEARTBEAT,
      message: `The state "${state.name}" got no heartbeat within its HeartbeatSeconds.`,
    };
  }
  if (wait === 'answer') threads.history?.submitted(id, state);
  if (wait === 'answer' && state.offersToken) {
    turn.cells.set(leftJobCell(doing.work!), true);
    turn.cancel(doing.work!);
  }
  if ('error' in result) {
    const { error } = result;
    if (wait === 'work' && error.name === NO_SUCH_ACTIVITY) throw new StateError(RUNTIME, error.message!);
    // Step Functions gives no name to an answer that has none.
    const isAsIs = wait === 'work' ? state.resource.kind === 'service' : turn.run.context && error.name === undefined;
    return isAsIs ? error : faultOf(error);
  }

  if (wait === 'heartbeat' && token !== undefined && heartbeatMs !== undefined) {
    if (doing.silence !== undefined) turn.cancel(doing.silence);
    threads.setDoing(id, { ...doing, ...listenForHeartbeat(visit, token, heartbeatMs) });
  } else if (wait === 'worker') {
    handToWorker(visit);
    threads.history?.taken(id, state, result.output);
  } else if (wait === 'work' && token !== undefined && !state.offersToken) {
    threads.history?.submitted(id, state, result.output);
    standAside(threads, id);
  } else {
    // The call that handed out the token may still be under way, and is left to finish.
    if (wait === 'answer' && doing.worker === undefined) threads.setDoing(id, { ...doing, work: undefined });
    const { output } = result;
    yield* complete(
      visit,
      state,
      state.resource.kind === 'function' && isObject(output) ? (output.Payload ?? null) : output,
    );
  }
  return undefined;
}

function faultOf(failure: Failure): Fault {
  if (failure.name === TIMEOUT) return { ...failure, name: TIMED_OUT };
  if (failure.name === HEARTBEAT_TIMEOUT) return { ...failure, name: TIMED_OUT, alias: MISSED_HEARTBEAT };
  // A child run's own States.Runtime is, for its parent, a Task that failed: one that Catch can handle.
  if (failure.name === undefined || failure.name === RUNTIME) return { ...failure, name: TASK_FAILED };
  return failure;
}
