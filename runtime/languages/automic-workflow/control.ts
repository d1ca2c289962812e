import { PackrunError } from '../../base/errors.ts';
import { didYouMean } from '../../base/suggest.ts';
import { setRunVariables } from '../../commands/variables.ts';
import { keyOfVariable } from '../script/run/inputs.ts';
import { setCheckpoints } from './checkpoints.ts';
import { VARIABLES_TAG, type Flow } from './flow.ts';
import type { Workflow } from './program.ts';
import { changeFlow, type RestartRequest } from './state.ts';
import { STATUS, hasStatus, isAbend } from './statuses.ts';

/** Takes the name of a task, or that of its step in the history. */
export function taskNamed({ tasks }: Workflow, step: string): string {
  const name = [step, step.replace(/ \([a-z ]+\)$/, '')].find((it) => tasks.has(it));
  if (name !== undefined) return name;
  const remedy = didYouMean(step, tasks.keys()) || ` It has ${[...tasks.keys()].slice(0, 20).join(', ')}.`;
  throw new PackrunError('invalid', `The workflow has no task "${step}".${remedy}`);
}

/** What the held tasks are held by: their predecessors that failed, or else they themselves. */
function culprits(flow: Flow, kinds: string[]): string[] {
  const held = flow.state.held.filter((name) => kinds.includes(flow.stateOf(name)!.hold!));
  const found = held.flatMap((name) => {
    const failed = (flow.workflow.tasks.get(name)?.after ?? []).filter(({ task, status: wanted }) => {
      const status = flow.stateOf(task)?.status;
      return isAbend(status) && !hasStatus(status!, wanted);
    });
    return failed.length > 0 ? failed.map(({ task }) => task) : [name];
  });
  return [...new Set(found)];
}

function descendants({ successors }: Workflow, tasks: string[]): string[] {
  const found = new Set(tasks.flatMap((name) => successors.get(name) ?? []));
  for (const name of found) for (const next of successors.get(name) ?? []) found.add(next);
  return [...found];
}

const unfinished = (flow: Flow) =>
  [...flow.workflow.tasks.keys()].filter((name) => flow.stateOf(name) && flow.stateOf(name)!.status === undefined);

/** The tasks behind these are judged anew, apart from those whose object runs or has ended well. */
function reconsiderBehind(flow: Flow, tasks: string[]): void {
  const { workflow } = flow;
  for (const name of descendants(workflow, tasks)) {
    const state = flow.stateOf(name);
    const isKept =
      workflow.tasks.get(name)!.object && state && !state.hold && (state.status ?? STATUS.ok) === STATUS.ok;
    if (!isKept) flow.reset(name);
  }
  // The head of a loop judges the round that has ended, and it does so again once that round is whole.
  const { head } = workflow;
  if (head?.each && flow.stateOf(head.name)?.hold && !tasks.includes(head.name)) {
    flow.end(head.name, { status: STATUS.ok });
    changeFlow(flow.turn.cells, { branch: 'yes' });
  }
}

/** After a run has stopped, all its commands are gone. */
function reopen(flow: Flow): void {
  for (const name of unfinished(flow)) flow.reset(name);
  for (const name of flow.state.held) flow.reset(name);
  changeFlow(flow.turn.cells, { active: 0, restartListener: undefined, isBusy: undefined });
  setCheckpoints(flow, { again: true });
}

/** Runs again what has failed or, with `from`, that task and all behind it. */
export function restart(flow: Flow, { from, variables = {} }: RestartRequest, isStopped: boolean): void {
  const { workflow, turn } = flow;
  const tasks = from === undefined ? culprits(flow, ['blocked', 'halted']) : [taskNamed(workflow, from)];
  reconsiderBehind(flow, tasks);
  for (const name of from === undefined ? tasks : [...tasks, ...descendants(workflow, tasks)]) flow.reset(name);
  if (from !== undefined && tasks[0] === workflow.head?.name)
    changeFlow(turn.cells, { loop: undefined, branch: undefined });
  if (isStopped) reopen(flow);
  flow.consider(workflow.tasks.keys());

  const entries = Object.entries(variables).map(([key, value]) => [keyOfVariable(key), value] as const);
  if (entries.length === 0) return;
  changeFlow(turn.cells, { isBusy: true });
  turn.issue({ ...setRunVariables({ values: Object.fromEntries(entries) }), tag: VARIABLES_TAG });
}

/** A task that has run counts as ENDED_OK from here on, and one that was held before its start as ENDED_SKIPPED. */
export function skip(flow: Flow, step: string | undefined, isStopped: boolean): void {
  const { workflow } = flow;
  const held = step === undefined ? culprits(flow, ['blocked', 'halted', 'breakpoint']) : [taskNamed(workflow, step)];
  const tasks = held.length > 0 ? held : unfinished(flow);
  if (held.length === 0 && tasks.length !== 1) {
    throw new PackrunError('invalid', `Name the task to skip. These are under way: ${tasks.join(', ') || 'none'}.`);
  }
  const ends = tasks.map((name) => {
    const state = flow.stateOf(name);
    if (state && (state.status === undefined || isAbend(state.status))) {
      return state.hold && state.result === undefined ? STATUS.skippedByHand : STATUS.ok;
    }
    const reason = state ? 'has ended, and did not fail' : 'is not ready yet';
    throw new PackrunError(
      'conflict',
      `The task "${name}" ${reason}. Skip one that is blocked, under way or has failed.`,
    );
  });
  for (const name of tasks) flow.turn.remark?.({ skipped: flow.siteOf(name) });
  reconsiderBehind(flow, tasks);
  tasks.forEach((name, index) => flow.end(name, { status: ends[index] }));
  if (tasks.includes(workflow.head?.name ?? '')) changeFlow(flow.turn.cells, { branch: undefined });
  if (isStopped) reopen(flow);
  flow.consider(workflow.tasks.keys());
}
