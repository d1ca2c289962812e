import type { ParametersSchema, Schema } from '../../../actions/values/schema.ts';
import type { Program } from './program.ts';
import { keyOfVariable } from './run/inputs.ts';
import { constantOf } from './syntax.ts';

/** What a start can set: the fields of its prompt sets and of `:READ`, and its own variables. Defaults are as written. */
export function startInputsOf({ object, prompts, instructions }: Program): ParametersSchema {
  const byKey = <T>(named: Record<string, T> = {}) =>
    new Map(Object.entries(named).map(([name, value]) => [keyOfVariable(name), value]));
  const [variables, presets] = [byKey(object.variables), byKey(object.presets)];
  const fields = new Map<string, Schema>();
  const required: string[] = [];

  for (const [key, prompt] of byKey(prompts)) {
    const value = presets.get(key) ?? prompt.default ?? variables.get(key) ?? '';
    if (prompt.required && value.length === 0) required.push(key);
    fields.set(key, { ...fieldWith(value, prompt.password), title: prompt.label, 'x-data-reference': prompt.choices });
  }
  for (const instruction of instructions) {
    if (instruction.op !== 'call' || instruction.element.name !== ':READ') continue;
    const [variable, ...rest] = instruction.operands;
    if (variable?.kind !== 'variable') continue;
    const [check = '', label, value = '', flags = ''] = rest.map(constantOf);
    const key = keyOfVariable(variable.name);
    // Two digits are a length, and tell nothing of what to enter.
    const description = /^(\d\d)?$/.test(check.trim()) ? undefined : check;
    if (!fields.has(key))
      fields.set(key, { ...fieldWith(value, /D/i.test(flags)), title: label || undefined, description });
  }
  for (const [key, value] of new Map([...variables, ...presets]))
    if (!fields.has(key)) fields.set(key, fieldWith(value));
  return { type: 'object', properties: Object.fromEntries(fields), required };
}

function fieldWith(value: string | string[], isPassword = false): Schema {
  if (isPassword) return { type: 'string', 'x-password': true };
  if (Array.isArray(value)) return { type: 'array', items: { type: 'string' }, default: value };
  return { type: 'string', default: value || undefined, 'x-multiline': value.includes('\n') || undefined };
}
