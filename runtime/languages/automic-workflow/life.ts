import { awaitSignal } from '../../commands/basic.ts';
import { launchRun } from '../../commands/objects.ts';
import { failureAt, type Failure } from '../../driver/interpreter.ts';
import type { Machine } from '../script/run/machine.ts';
import { requireZone, zoneOr } from '../script/run/time.ts';
import { instantAt } from '../script/values/zones.ts';
import type { Moment, Reaction, WorkflowTask } from './program.ts';
import type { TaskProgress } from './state.ts';

/** What a task waits for, and is not told of, is looked at again after this long. */
export const RECHECK_MS = 60_000;

export interface Life {
  machine: Machine;
  task: WorkflowTask;
  /** Changed in place. */
  state: TaskProgress;
}

/** Without one, the next stage follows. A task that is skipped goes on with its postconditions. */
export type Verdict = { status: number } | { stop: 'abort' | 'halt' } | { goTo: Stage } | { isSkipped: true };
export type Stage = (life: Life) => Verdict | void;

export function timeOf(machine: Machine, { time, days, zone: named }: Moment): number {
  const zone = named === undefined ? zoneOr(machine) : requireZone(machine, named);
  return instantAt(time, zone, machine.turn.run.startedAt, days);
}

export function start(machine: Machine, target: string | undefined): void {
  if (target !== undefined) machine.attempt(launchRun({ target }), { step: `${target} (else)` });
}

/** Waits until someone sends the signal that has the task's name. */
export function hold({ machine, task, state }: Life, kind: 'blocked' | 'breakpoint', reason: string): void {
  if (!state.hold) {
    const ways = `"packrun runs signal ${machine.turn.run.runId} ${task.name}" lets it go on, and "runs skip" skips it`;
    machine.print(`${reason} ${ways}${kind === 'blocked' ? '. "runs restart" runs what has failed again' : ''}.`);
    state.hold = kind;
  }
  machine.ask(awaitSignal(task.name), { step: `${task.name} (${kind})` });
  state.hold = undefined;
}

/** Gives nothing if the task was blocked, and has been released. With a `cause`, the error names the task that has failed. */
export function react(
  life: Life,
  reaction: Reaction,
  reason: string,
  skipped: number,
  cause?: Failure,
): Verdict | undefined {
  const { machine, task, state } = life;
  if (reaction === 'block') {
    hold(life, 'blocked', `${task.name} is blocked. ${reason}`);
    return undefined;
  }
  if (reaction === 'skip') {
    machine.print(`${task.name} is skipped. ${reason}`);
    state.result = skipped;
    return { isSkipped: true };
  }
  const name = reaction === 'abort' ? 'Workflow.Aborted' : 'Workflow.Blocked';
  const site = cause?.step === undefined ? { step: task.name, ...machine.whereabouts } : cause;
  // The reply of a child has that run's own error as its cause.
  const behind = cause?.cause?.runId === undefined ? cause : cause.cause;
  state.error = failureAt({ name, message: reason, ...(behind && { cause: behind }) }, site);
  if (cause?.step === undefined) machine.turn.remark?.({ raised: state.error });
  return { stop: reaction };
}
