import { isUtf8 } from 'node:buffer';
import { Readable } from 'node:stream';
import { isObject, type Json, type JsonObject } from '../../../base/json.ts';
import { didYouMean } from '../../../base/suggest.ts';
import { readBody, textOf } from '../bodies.ts';
import { invalidCall } from '../call-error.ts';
import { capitalized, fieldName } from './names.ts';

/** What is used of the SDK's `NormalizedSchema`. */
export interface Shape {
  isStructSchema(): boolean;
  isListSchema(): boolean;
  isMapSchema(): boolean;
  isBlobSchema(): boolean;
  isTimestampSchema(): boolean;
  isStringSchema(): boolean;
  isBooleanSchema(): boolean;
  isNumericSchema(): boolean;
  isStreaming(): boolean;
  getMergedTraits(): { idempotencyToken?: unknown; mediaType?: string };
  getValueSchema(): Shape;
  getMemberSchemas(): Record<string, Shape>;
}

/** Where an optimised integration writes data in another way than an `aws-sdk:` one. */
export interface Style {
  isOptimised: boolean;
  /** A list that the answer lacks is given as empty. */
  fillsLists?: boolean;
}

/** Turns a Task's parameters into the SDK's input. A field that is `null` is left out. */
export function toInput(shape: Shape, parameters: Json, style: Style): Record<string, unknown> {
  function structOf(struct: Shape, value: Json, path: string): Record<string, unknown> {
    if (!isObject(value)) throw mismatch(path, 'an object', value);
    const members = struct.getMemberSchemas();
    const names = Object.keys(members);
    const input: Record<string, unknown> = {};
    for (const [field, part] of Object.entries(value)) {
      const lower = field.toLowerCase();
      const member =
        names.find((name) => capitalized(name) === field) ??
        names.find((name) => name.toLowerCase() === lower || fieldName(name) === field);
      if (member === undefined) {
        const advice = didYouMean(field, names.map(style.isOptimised ? capitalized : fieldName));
        throw invalidCall(`${path || 'The call'} has no field ${JSON.stringify(field)}.${advice}`);
      }
      if (part !== null) input[member] = convert(members[member]!, part, path ? `${path}.${field}` : field);
    }
    return input;
  }

  function convert(of: Shape, value: Json, path: string): unknown {
    // Step Functions writes a body as JSON even if it is a text, quotes and all.
    if (of.isBlobSchema() && of.isStreaming()) return Buffer.from(JSON.stringify(value));
    if (value === null) return null;
    if (of.isStructSchema()) return structOf(of, value, path);
    if (of.isListSchema()) {
      if (!Array.isArray(value)) throw mismatch(path, 'a list', value);
      return value.map((item, index) => convert(of.getValueSchema(), item, `${path}[${index}]`));
    }
    if (of.isMapSchema()) {
      if (!isObject(value)) throw mismatch(path, 'an object', value);
      const entries = Object.entries(value);
      return Object.fromEntries(entries.map(([key, it]) => [key, convert(of.getValueSchema(), it, `${path}.${key}`)]));
    }
    return scalarOf(of, value, path, style);
  }

  return structOf(shape, parameters ?? {}, '');
}

function scalarOf(shape: Shape, value: Json, path: string, { isOptimised }: Style): unknown {
  if (shape.isStringSchema()) return textOf(value);
  if (shape.isBlobSchema()) {
    if (!isOptimised || typeof value !== 'string') return Buffer.from(textOf(value));
    if (!/^[A-Za-z\d+/]*={0,2}$/.test(value)) throw mismatch(path, 'in Base64', value);
    return Buffer.from(value, 'base64');
  }
  if (shape.isTimestampSchema()) {
    const time = timeOf(value);
    if (Number.isNaN(time.getTime())) throw mismatch(path, 'a time, such as "2030-01-31T12:00:00Z"', value);
    return time;
  }
  if (shape.isNumericSchema()) {
    if (typeof value === 'number' || (typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value))) return Number(value);
    throw mismatch(path, 'a number', value);
  }
  if (shape.isBooleanSchema()) {
    if (typeof value === 'boolean' || value === 'true' || value === 'false') return String(value) === 'true';
    throw mismatch(path, 'true or false', value);
  }
  return value;
}

/** As seconds, this would be in the year 5138. */
const LEAST_MILLISECONDS = 1e11;

function timeOf(value: Json): Date {
  if (typeof value === 'number') return new Date(value < LEAST_MILLISECONDS ? 1000 * value : value);
  // Any other text would be read in this machine's time zone.
  return new Date(typeof value === 'string' && /^\d{4}-\d\d-\d\d(T.+(Z|[+-]\d\d:?\d\d))?$/.test(value) ? value : NaN);
}

function mismatch(path: string, expected: string, value: Json) {
  return invalidCall(`${path || 'The parameters'} must be ${expected}, not ${JSON.stringify(value).slice(0, 100)}.`);
}

/** Turns the SDK's output into a Task's result, and reads its body. */
export async function toResult(shape: Shape, output: Record<string, unknown>, style: Style): Promise<JsonObject> {
  function convert(of: Shape, value: unknown): Json {
    if (value === null || value === undefined) return null;
    if (value instanceof Date) return timeIn(value, style);
    if (value instanceof Uint8Array) {
      return Buffer.from(value).toString(!style.isOptimised && isUtf8(value) ? 'utf8' : 'base64');
    }
    if (of.isStructSchema()) return structOf(of, value as Record<string, unknown>);
    if (of.isListSchema()) return (value as unknown[]).map((item) => convert(of.getValueSchema(), item));
    if (of.isMapSchema()) {
      return Object.fromEntries(Object.entries(value).map(([key, it]) => [key, convert(of.getValueSchema(), it)]));
    }
    // The SDK wraps a text that holds JSON.
    return value instanceof String ? value.toString() : (value as Json);
  }

  function structOf(struct: Shape, value: Record<string, unknown>): JsonObject {
    const result: JsonObject = {};
    for (const [name, member] of Object.entries(struct.getMemberSchemas())) {
      const part = value[name] ?? (style.fillsLists && member.isListSchema() ? [] : undefined);
      if (part !== undefined) result[style.isOptimised ? capitalized(name) : fieldName(name)] = convert(member, part);
    }
    return result;
  }

  const whole = { ...output };
  for (const [name, part] of Object.entries(output)) if (part instanceof Readable) whole[name] = await readBody(part);
  return structOf(shape, whole);
}

export function timeIn(time: Date, { isOptimised }: Style): Json {
  return isOptimised ? time.getTime() : time.toISOString().replace('.000Z', 'Z');
}
