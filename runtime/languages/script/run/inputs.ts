import { ownValue, setOwn, type Json, type JsonObject } from '../../../base/json.ts';
import { getRunVariables } from '../../../commands/variables.ts';
import { toText } from '../values/numbers.ts';
import type { Machine } from './machine.ts';
import { jsonOfText, textOfJson } from './secrets.ts';

/** Inputs that are no variables: whether `:READ` may ask someone, and the date of `SYS_LDATE` as `YYYY-MM-DD`. */
export const DIALOGS_INPUT = '$dialogs';
export const LOGICAL_DATE_INPUT = '$logicalDate';
/** If it is `false`, the script does not see the variables of the runs above it. With `DEFINED`, only those it has too. */
export const INHERITS_INPUT = '$inherits';
/** If it is `false`, the object makes no backup, and cannot be rolled back. */
export const ROLLBACK_INPUT = '$rollback';
/** The name of its task, where that is not the object's. */
export const ALIAS_INPUT = '$alias';

/** `city`, `CITY#` and `&City#` all mean the variable `CITY#`. */
export function variableOfKey(key: string): string {
  return `${keyOfVariable(key)}#`;
}

export function keyOfVariable(name: string): string {
  return name
    .replace(/^&/, '')
    .replace(/#?(\[\])?$/, '')
    .toUpperCase();
}

export function inputOf(machine: Machine): JsonObject {
  return machine.turn.cells.get<JsonObject>(`${machine.key}input`) ?? {};
}

/** The value of an object's field that a variable's name stands for. */
export function fieldOf(object: JsonObject, name: string): Json | undefined {
  const key = Object.keys(object).findLast((known) => keyOfVariable(known) === keyOfVariable(name));
  return key === undefined ? undefined : ownValue(object, key);
}

/** Makes object variables of the object's own and of the input, which wins. */
export function takeInput(machine: Machine, input: JsonObject): void {
  for (const [key, value] of Object.entries(machine.program.object.variables)) giveVariable(machine, key, value);
  for (const [key, value] of Object.entries(input)) giveVariable(machine, key, value);
}

/** The variables of the runs above win over the object's own, and lose to its input. Gives them all. */
export function inherit(machine: Machine): JsonObject {
  const input = inputOf(machine);
  const mode = input[INHERITS_INPUT] ?? machine.program.object.attributes.INHERIT?.toUpperCase();
  // Only the id of a child has a dot, so a run at the top spends no commit on this.
  if (!machine.turn.run.runId.includes('.') || mode === false) return {};
  const given = new Set(Object.keys(input).map(keyOfVariable));
  const above = machine.ask<JsonObject>(getRunVariables());
  for (const [key, value] of Object.entries(mode === 'NONE' ? {} : above)) {
    const isWanted = mode !== 'DEFINED' || machine.variables.find(variableOfKey(key));
    if (isWanted && !given.has(keyOfVariable(key))) giveVariable(machine, key, value);
  }
  return above;
}

export function giveVariable({ variables }: Machine, key: string, value: Json): void {
  const name = variableOfKey(key);
  if (name.startsWith('$')) return;
  const items = Array.isArray(value) ? value.map(textOfJson) : undefined;
  const variable = variables.create(name, 'untyped', items?.length);
  Object.assign(variable, items ? { items } : { value: textOfJson(value) }, { scope: 'given' });
}

export function jsonOfVariable({ variables }: Machine, name: string): Json {
  const { items, value } = variables.require(name);
  return items ? variables.texts(name, 'filled').map(jsonOfText) : jsonOfText(toText(value));
}

/** The object variables by key, or only those that the script has published. */
export function objectVariables(machine: Machine, which: 'all' | 'published'): JsonObject {
  const found: JsonObject = {};
  for (const name of machine.variables.names()) {
    const { scope } = machine.variables.require(name);
    if (scope === which || (scope && which === 'all'))
      setOwn(found, keyOfVariable(name), jsonOfVariable(machine, name));
  }
  return found;
}
