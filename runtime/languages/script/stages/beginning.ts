import { isObject, type Json, type JsonObject } from '../../../base/json.ts';
import { getSecret } from '../../../commands/variables.ts';
import { loadRe2 } from '../../states/libraries.cjs';
import { ScriptError, quoted } from '../errors.ts';
import { isImported, type Prompt } from '../object.ts';
import {
  fieldOf,
  giveVariable,
  inherit,
  inputOf,
  jsonOfVariable,
  keyOfVariable,
  variableOfKey,
} from '../run/inputs.ts';
import type { Machine } from '../run/machine.ts';
import { expandValue } from '../run/placeholders.ts';
import { EMPTY_PASSWORD, jsonOfText, textOfJson } from '../run/secrets.ts';

const ONE_VARIABLE = /^&([\w@§][\w$@§]*#)(\[\])?$/;

/** Gives an object its variables. From the weakest: its own, those of the runs above, its prompts, its input. */
export function begin(machine: Machine): void {
  const { object, prompts, hasPlaceholders } = machine.program;
  if (object.attributes.ACTIVE === 'N') return void (machine.outcome = { status: 'skipped', output: {} });
  const above = inherit(machine);
  const input = inputOf(machine);
  const values = new Map<string, Json>();
  const offer = (name: string, written: string | string[]) => {
    values.set(keyOfVariable(name), fieldOf(input, name) ?? resolved(written, machine, above));
  };

  for (const [name, written] of Object.entries(isImported(object) || hasPlaceholders ? object.variables : {})) {
    const isOpen = written.includes('&') || (hasPlaceholders && written.includes('{'));
    if (isOpen && fieldOf(above, name) === undefined) offer(name, written);
  }
  // A field without a default keeps what a run above has for it.
  for (const [name, prompt] of Object.entries(prompts)) offer(name, prompt.default ?? `&${variableOfKey(name)}`);
  for (const [name, written] of Object.entries(object.presets ?? {})) offer(name, written);
  for (const [name, prompt] of Object.entries(prompts)) {
    const key = keyOfVariable(name);
    values.set(key, accepted(key, prompt, values.get(key)!, machine));
  }
  // Only now, since each request above starts this again.
  for (const [key, value] of values) giveVariable(machine, key, value);
}

/** A value with its variables replaced. One that is just a variable has that one's value, or none. */
export function resolved(written: string | string[], machine: Machine, above: JsonObject = {}): Json {
  if (Array.isArray(written)) return written.map((item) => jsonOfText(expandValue(item, machine)));
  const name = ONE_VARIABLE.exec(written)?.[1]?.toUpperCase();
  if (name === undefined) return jsonOfText(expandValue(written, machine));
  return machine.variables.find(name) ? jsonOfVariable(machine, name) : (fieldOf(above, name) ?? '');
}

function accepted(key: string, prompt: Prompt, given: Json, machine: Machine): Json {
  if (prompt.password && isObject(given)) {
    return typeof given.$secret === 'string' ? machine.ask(getSecret(given.$secret)) : given;
  }
  const { list, upperCase } = prompt;
  const parts = Array.isArray(given) ? given : list && given !== '' ? textOfJson(given).split(list) : [given];
  const texts = parts
    .map(textOfJson)
    .map((text) => (upperCase && jsonOfText(text) === text ? text.toUpperCase() : text));
  const filled = texts.filter((text) => text.trim() !== '' && text !== EMPTY_PASSWORD);
  const refuse = (reason: string) => {
    const label = prompt.label ? ` (${prompt.label})` : '';
    return new ScriptError(`The prompt &${key}#${label} ${reason}. Give it as ${key}=VALUE.`, 'Script.InvalidPrompt');
  };
  if (prompt.required && filled.length === 0) throw refuse('needs a value');
  for (const text of filled) {
    const demand = jsonOfText(text) === text && unmetDemand(prompt, text);
    if (demand) throw refuse(`must ${demand}${prompt.password ? '' : `, and is ${quoted(text)}`}`);
  }
  return list || Array.isArray(given) ? filled.map(jsonOfText) : jsonOfText(texts[0]!);
}

function unmetDemand({ integer, min, max, maxLength, pattern }: Prompt, text: string): string | undefined {
  if (integer && !/^[+-]?\d+$/.test(text.trim())) return 'be a whole number';
  if (min !== undefined && Number(text) < min) return `be at least ${min}`;
  if (max !== undefined && Number(text) > max) return `be at most ${max}`;
  if (maxLength !== undefined && text.length > maxLength) return `have at most ${maxLength} characters`;
  return pattern !== undefined && patternOf(pattern)?.matches(text) === false ? `match ${pattern}` : undefined;
}

/** Nothing for a pattern that cannot run in linear time. */
export function patternOf(pattern: string): { matches(text: string): boolean } | undefined {
  try {
    return loadRe2().RE2JS.compile(pattern);
  } catch {
    return undefined;
  }
}
