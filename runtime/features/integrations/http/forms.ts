import { isObject, type Json, type JsonObject } from '../../../base/json.ts';
import { textOf } from '../bodies.ts';

export const ARRAY_FORMATS = ['INDICES', 'REPEAT', 'COMMAS', 'BRACKETS'];

/** A body as a form. An object's field is `name[field]`, and `arrayFormat` says how a list's items are named. */
export function encodeForm(body: JsonObject, arrayFormat = 'INDICES'): string {
  function pairs(name: string, value: Json): [string, string][] {
    if (isObject(value)) return Object.entries(value).flatMap(([field, part]) => pairs(`${name}[${field}]`, part));
    if (!Array.isArray(value)) return [[name, textOf(value ?? '')]];
    if (arrayFormat === 'COMMAS') return [[name, value.map(textOf).join(',')]];
    const suffix = (index: number) => ({ INDICES: `[${index}]`, BRACKETS: '[]' })[arrayFormat] ?? '';
    return value.flatMap((item, index) => pairs(name + suffix(index), item));
  }
  return new URLSearchParams(Object.entries(body).flatMap(([name, value]) => pairs(name, value))).toString();
}
