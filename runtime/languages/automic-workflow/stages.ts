import { isObject, type Json, type JsonObject } from '../../base/json.ts';
import { setTimer, startRun } from '../../commands/basic.ts';
import { describeTarget, readRun, type RunFacts, type TargetFacts } from '../../commands/runs.ts';
import { listVariable, setRunVariables, type RowPage } from '../../commands/variables.ts';
import { ScriptError } from '../script/errors.ts';
import { actionInput, fieldFor } from '../script/run/calls.ts';
import {
  ALIAS_INPUT,
  INHERITS_INPUT,
  LOGICAL_DATE_INPUT,
  ROLLBACK_INPUT,
  fieldOf,
  keyOfVariable,
} from '../script/run/inputs.ts';
import { errorOf, type Machine } from '../script/run/machine.ts';
import { textOfJson } from '../script/run/secrets.ts';
import { requireCalendar, zoneOr } from '../script/run/time.ts';
import { dayOfStamp } from '../script/values/dates.ts';
import { wallClock } from '../script/values/zones.ts';
import { awaitExternal } from './external.ts';
import { RECHECK_MS, hold, react, start, timeOf, type Life, type Stage } from './life.ts';
import { rulesIn, type Loop } from './program.ts';
import { applyRules, giveVariables, holds, loadVariables, resolveAll, setVariable, textOf } from './rules.ts';
import { SCRIPT_KEY, changeFlow, flowOf, stateOf, type TaskProgress } from './state.ts';
import { STATUS, hasStatus, isAbend, nameOfStatus, statusOfRun } from './statuses.ts';

// The life of a task. Like a script's instruction, a stage starts again after each reply, and changes nothing before
// its last request.

const inputOfWorkflow = ({ turn }: Machine) => turn.cells.get<JsonObject>(`${SCRIPT_KEY}input`) ?? {};

/** What a job has printed is in the report of its own run. */
function causeOf({ error, runId }: TaskProgress): string {
  const message = error?.message ? ` ${error.message}` : '';
  return runId === undefined || !error || error.name?.startsWith('Workflow.')
    ? message
    : `${message} See run ${runId}.`;
}

const branch: Stage = ({ machine, task }) =>
  task.branch && task.branch !== flowOf(machine.turn.cells)!.branch ? { status: STATUS.otherBranch } : undefined;

const dependencies: Stage = (life) => {
  const { machine, task, state } = life;
  const ended = (task.after ?? []).flatMap(({ task: name, status: wanted }) => {
    const before = stateOf(machine.turn.cells, name);
    return before?.status === undefined ? [] : { ...before, status: before.status, name, wanted };
  });
  const unmet = ended.filter(({ status, wanted }) => !hasStatus(status, wanted));
  const [first] = unmet;
  if (!first || (task.any && unmet.length < ended.length)) return undefined;
  start(machine, task.elseStart);
  state.returnCode = first.returnCode;
  const cause = causeOf(first);
  const reason = `${first.name} has ended as ${nameOfStatus(first.status)}, and ${task.name} needs ${first.wanted}.${cause}`;
  return react(life, task.else ?? 'abort', reason, STATUS.skippedByDependency, first.error);
};

const activity: Stage = ({ machine, task: { inactive, calendar } }) => {
  if (inactive) return { status: STATUS.inactive };
  if (!calendar) return undefined;
  const logical = Date.parse(textOfJson(inputOfWorkflow(machine)[LOGICAL_DATE_INPUT] ?? ''));
  const day = dayOfStamp(Number.isNaN(logical) ? wallClock(machine.turn.run.startedAt, zoneOr(machine)) : logical);
  const fitting = calendar.keywords.filter((reference) => {
    const colon = reference.lastIndexOf(':');
    return requireCalendar(machine, reference.slice(0, colon), reference.slice(colon + 1))(day);
  }).length;
  const isDue = { any: fitting > 0, all: fitting === calendar.keywords.length, none: fitting === 0 }[calendar.match];
  return isDue ? undefined : { status: STATUS.offCalendar };
};

const earliestStart: Stage = ({ machine, task }) => {
  const at = task.earliestStart ? timeOf(machine, task.earliestStart) : 0;
  if (at > machine.turn.now) machine.ask(setTimer(at), { step: `${task.name} (earliest start)` });
};

const breakpoint: Stage = (life) => {
  if (life.task.breakpoint) hold(life, 'breakpoint', `${life.task.name} waits at its breakpoint.`);
};

const latestStart: Stage = (life) => {
  const { machine, task } = life;
  if (!task.latestStart || machine.turn.now <= timeOf(machine, task.latestStart)) return undefined;
  start(machine, task.elseStart);
  return react(life, task.else ?? 'abort', `${task.name} was not ready by ${task.latestStart.time}.`, STATUS.late);
};

const preconditions: Stage = ({ machine, task, state }) => {
  const rules = task.preconditions;
  if (!rules) return undefined;
  for (;;) {
    const earlier = machine.memo<{ done: string[]; at?: number }>();
    if (earlier?.at !== undefined) {
      machine.ask(setTimer(earlier.at));
      machine.checkpoint({ done: earlier.done });
      if (task.latestStart && earlier.at > timeOf(machine, task.latestStart) && task.else !== 'block')
        return { goTo: latestStart };
    }
    loadVariables(machine);
    const pass = { done: [...(earlier?.done ?? [])], notes: [] };
    const last = applyRules(machine, rules, pass);
    const reason = last && 'skip' in last ? textOf(machine, last.skip) : undefined;
    for (const note of pass.notes) machine.print(note);
    if (reason !== undefined) {
      machine.print(`${task.name} is skipped. ${reason}`.trim());
      state.result = STATUS.skippedByCondition;
      return { isSkipped: true };
    }
    if (last || !rulesIn(rules).some((rule) => 'run' in rule || 'skip' in rule)) return undefined;
    if (!earlier) machine.print(`${task.name} waits for its preconditions.`);
    machine.checkpoint({ done: pass.done, at: machine.turn.now + RECHECK_MS });
  }
};

/** A FOREACH keeps each item in a cell, so that a round costs the same however many there are. */
function gatherItems(machine: Machine, loop: Loop): number {
  const keep = (items: Json[], from: number) =>
    items.forEach((it, at) => machine.turn.cells.set(`item ${from + at}`, it));
  if ('array' in loop) {
    const value = fieldOf(loadVariables(machine), loop.array);
    if (value === undefined)
      throw new ScriptError(`There is no array &${keyOfVariable(loop.array)}#. Give it as an input.`);
    const items = Array.isArray(value) ? value : textOfJson(value).split(';').filter(Boolean);
    keep(items, 0);
    return items.length;
  }
  for (;;) {
    const { count = 0, cursor } = machine.memo<{ count: number; cursor: string }>() ?? {};
    const page = machine.ask<RowPage>(listVariable({ name: loop.variable, cursor }));
    keep(
      page.items.map(({ key, values }) => String([key, ...values][loop.column ?? 0] ?? '')),
      count,
    );
    if (page.cursor === undefined) return count + page.items.length;
    machine.checkpoint({ count: count + page.items.length, cursor: page.cursor });
  }
}

const choice: Stage = ({ machine, task }) => {
  const { cells } = machine.turn;
  if (task.if) {
    loadVariables(machine);
    changeFlow(cells, { branch: holds(machine, task.if) ? 'yes' : 'no' });
  }
  if (!task.each) return;
  if (!flowOf(cells)!.loop) {
    changeFlow(cells, { loop: { next: 0, count: gatherItems(machine, task.each) } });
    machine.checkpoint(undefined);
  }
  const { next, count } = flowOf(cells)!.loop!;
  if (next < count) setVariable(machine, task.each.as, cells.get(`item ${next}`)!);
  cells.delete(`item ${next}`);
  changeFlow(cells, next < count ? { branch: 'yes', loop: { next: next + 1, count } } : { branch: 'no' });
};

/** An action takes the workflow's variables that fit its fields, since it cannot inherit. */
function inputFor({ machine, task }: Life, target: TargetFacts): JsonObject {
  const { input: schema } = target;
  const variables = schema || JSON.stringify(task.values ?? {}).includes('&') ? loadVariables(machine) : {};
  const values = resolveAll(machine, task.values);
  if (schema) {
    const fitting = Object.entries(task.inherit === 'NONE' ? {} : variables).filter(([key]) => fieldFor(schema, key));
    return actionInput(schema, { ...Object.fromEntries(fitting), ...values });
  }
  if (target.type === undefined) return values;
  const date = inputOfWorkflow(machine)[LOGICAL_DATE_INPUT];
  if (date !== undefined) values[LOGICAL_DATE_INPUT] = date;
  // An import numbers the tasks that have one name.
  const alias = task.name.replace(/:\d+$/, '');
  if (alias !== target.name) values[ALIAS_INPUT] = alias;
  if (task.inherit) values[INHERITS_INPUT] = task.inherit;
  if (task.rollback === false) values[ROLLBACK_INPUT] = false;
  return values;
}

export const work: Stage = (life) => {
  const { machine, task, state } = life;
  if (task.external) return awaitExternal(life, task.external);
  if (task.object === undefined) return void (state.result = STATUS.ok);
  const target = machine.ask<TargetFacts | null>(describeTarget({ target: task.object }));
  if (!target) throw new ScriptError(`There is no object ${task.object}. Install it.`, 'Packrun.CannotStart');
  const answer = machine.attempt(startRun({ target: target.name, input: inputFor(life, target) }), { step: task.name });
  const run = machine.ask<RunFacts | null>(readRun({ child: answer.id }));
  // What is no object of Automic's cannot publish, so its outputs become variables.
  if (target.type === undefined && isObject(run?.output)) {
    const entries = Object.entries(run.output).map(([key, value]) => [keyOfVariable(key), value] as const);
    if (entries.length > 0) machine.ask(setRunVariables({ values: Object.fromEntries(entries) }));
  }
  const result = run ? statusOfRun(run) : STATUS.fault;
  Object.assign(state, { result, runId: run?.runId, error: errorOf(answer), returnCode: answer.returnCode });
};

const expectation: Stage = (life) => {
  const { machine, task, state } = life;
  const { expect } = task;
  if (!expect || hasStatus(state.result!, expect.status)) return undefined;
  const { retries = 0 } = state;
  if (retries < (expect.retries ?? 0)) {
    machine.ask(setTimer(machine.turn.now + 60_000 * (expect.waitMinutes ?? 0)), { step: `${task.name} (pause)` });
    state.retries = retries + 1;
    return { goTo: work };
  }
  start(machine, expect.start);
  if (expect.else === undefined || expect.else === 'skip') return undefined;
  const reason = `${task.name} has ended as ${nameOfStatus(state.result!)}, and not as ${expect.status}.${causeOf(state)}`;
  const verdict = react(life, expect.else, reason, STATUS.skippedByCondition, state.error);
  if (!verdict && isAbend(state.result)) state.result = STATUS.unblocked;
  return verdict;
};

export const postconditions: Stage = ({ machine, task, state: { runId, result } }) => {
  if (task.postconditions) {
    loadVariables(machine, runId);
    const run = runId === undefined ? null : machine.ask<RunFacts | null>(readRun({ runId }));
    if (isObject(run?.output)) giveVariables(machine, run.output);
    const pass = { done: [], notes: [], status: result };
    applyRules(machine, task.postconditions, pass);
    for (const note of pass.notes) machine.print(note);
  }
  return { status: result! };
};

/** A stored run knows its stage by the place in this list, so add only at the end. */
export const STAGES = [
  branch,
  dependencies,
  activity,
  earliestStart,
  breakpoint,
  latestStart,
  preconditions,
  choice,
  work,
  expectation,
  postconditions,
];
