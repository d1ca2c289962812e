import { setOwn, type Json, type JsonObject } from '../../base/json.ts';
import { LOCAL_AGENT, measureFiles, type FileFacts } from '../../commands/agents.ts';
import { startRun } from '../../commands/basic.ts';
import { getRunVariables, setRunVariables } from '../../commands/variables.ts';
import { giveVariable, keyOfVariable } from '../script/run/inputs.ts';
import { errorOf, type Machine } from '../script/run/machine.ts';
import { textOfJson } from '../script/run/secrets.ts';
import { resolved } from '../script/stages/beginning.ts';
import { compare } from '../script/values/numbers.ts';
import type { Rule, Test, Values } from './program.ts';
import { hasStatus } from './statuses.ts';

/** Gives the machine the workflow's variables as they are now or, with `runId`, those that a task's run sees. */
export function loadVariables(machine: Machine, runId?: string): JsonObject {
  const values = machine.ask<JsonObject>(getRunVariables(runId === undefined ? { own: true } : { runId }));
  // What a later rule has set must not be seen when this starts again.
  for (const name of machine.variables.names()) machine.variables.remove(name);
  giveVariables(machine, values);
  return values;
}

export function giveVariables(machine: Machine, values: JsonObject): void {
  for (const [key, value] of Object.entries(values)) giveVariable(machine, key, value);
}

export function setVariable(machine: Machine, name: string, value: Json): void {
  machine.ask(setRunVariables({ values: { [keyOfVariable(name)]: value } }));
  giveVariable(machine, name, value);
}

export const textOf = (machine: Machine, written: string) => textOfJson(resolved(written, machine));

export function resolveAll(machine: Machine, values: Values = {}): JsonObject {
  const input: JsonObject = {};
  for (const [name, written] of Object.entries(values)) setOwn(input, keyOfVariable(name), resolved(written, machine));
  return input;
}

export function holds(machine: Machine, test: Test): boolean {
  if ('file' in test) {
    const [agent, path] = [textOf(machine, test.agent).trim() || LOCAL_AGENT, textOf(machine, test.file)];
    return (path.trim() !== '' && machine.ask<FileFacts>(measureFiles({ agent, path })).exists) === test.exists;
  }
  const order = compare(textOf(machine, test.left), textOf(machine, test.right));
  return test.is.includes(order === 0 ? '=' : order < 0 ? '<' : '>');
}

export interface Pass {
  /** The places of the rules with `once` that have been applied. */
  done: string[];
  /** For the report, when the pass is over. */
  notes: string[];
  /** For postconditions: how the task has ended. */
  status?: number;
}

/** Applies rules in order, up to one that runs or skips the task. Gives that one. */
export function applyRules(machine: Machine, rules: Rule[], pass: Pass, above = ''): Rule | undefined {
  for (const [index, rule] of rules.entries()) {
    const place = `${above}${index}`;
    if ('run' in rule || 'skip' in rule) return rule;
    if (pass.done.includes(place)) continue;
    if (rule.once) pass.done.push(place);
    if ('if' in rule) {
      const isMet = 'status' in rule.if ? hasStatus(pass.status!, rule.if.status) : holds(machine, rule.if);
      const branch = isMet ? 'yes' : 'no';
      const last = applyRules(machine, rule[branch] ?? [], pass, `${place}${branch}`);
      if (last) return last;
    } else if ('set' in rule) {
      setVariable(machine, rule.set, resolved(rule.to, machine));
    } else {
      const start = startRun({ target: rule.execute, input: resolveAll(machine, rule.values) });
      const error = errorOf(machine.attempt(start, { step: `${rule.execute} (condition)` }));
      if (error) pass.notes.push(`${rule.execute} has failed: ${error.message}`);
    }
  }
  return undefined;
}
