import { isObject, ownValue, setOwn, type Json, type JsonObject } from '../../../base/json.ts';
import { RUNTIME, StateError } from '../errors.ts';
import { ArgumentError, hash, parseJson, partition, random, range, unique } from './functions.ts';
import type { ExpressionScope } from './scope.ts';
import { equal, isSealed, preview, refuseSecrets } from './values.ts';

interface Types {
  string: string;
  number: number;
  boolean: boolean;
  array: Json[];
  object: JsonObject;
  any: Json;
}
export type TypeName = keyof Types;

export interface Intrinsic {
  parameters: readonly TypeName[];
  /** How many arguments may follow the parameters, and their type. */
  more?: { count: number; type: TypeName };
  returns: TypeName;
  call(args: Json[], turn: ExpressionScope['turn']): Json;
}

function define<const P extends readonly TypeName[]>(
  parameters: P,
  returns: TypeName,
  call: (args: [...{ [At in keyof P]: Types[P[At]] }, ...Json[]], turn: ExpressionScope['turn']) => Json,
  more?: Intrinsic['more'],
): Intrinsic {
  return { parameters, returns, more, call: call as Intrinsic['call'] };
}

const ANY_NUMBER_OF_VALUES = { count: Infinity, type: 'any' } as const;
const { round } = Math;

export const FORMAT = 'States.Format';

export const INTRINSICS: Readonly<Record<string, Intrinsic>> = {
  [FORMAT]: define(['string'], 'string', ([template, ...values]) => format(template, values), ANY_NUMBER_OF_VALUES),
  'States.StringToJson': define(['string'], 'any', ([text]) => (text.trim() === '' ? null : parseJson(text))),
  'States.JsonToString': define(['any'], 'string', ([value]) => stringify(value, 'States.JsonToString')),
  'States.Array': define([], 'array', (values) => values, ANY_NUMBER_OF_VALUES),
  'States.ArrayPartition': define(['array', 'number'], 'array', ([items, size]) => partition(items, round(size))),
  'States.ArrayContains': define(['array', 'any'], 'boolean', ([items, value]) =>
    items.some((item) => equal(item, value)),
  ),
  'States.ArrayRange': define(['number', 'number', 'number'], 'array', ([first, last, step], turn) =>
    range(round(first), round(last), round(step), turn),
  ),
  'States.ArrayGetItem': define(['array', 'number'], 'any', ([items, index]) => itemAt(items, round(index))),
  'States.ArrayLength': define(['array'], 'number', ([items]) => items.length),
  'States.ArrayUnique': define(['array'], 'array', ([items]) => unique(items)),
  'States.Base64Encode': define(['string'], 'string', ([text]) => Buffer.from(text).toString('base64')),
  'States.Base64Decode': define(['string'], 'string', ([text]) => Buffer.from(text, 'base64').toString()),
  'States.Hash': define(['any', 'string'], 'string', ([data, algorithm]) =>
    hash(typeof data === 'string' ? data : stringify(data, 'States.Hash'), algorithm),
  ),
  'States.JsonMerge': define(['object', 'object', 'boolean'], 'object', ([left, right, deep]) =>
    merge(left, right, deep),
  ),
  'States.MathRandom': define(
    ['number', 'number'],
    'number',
    ([start, end, seed], turn) => {
      if (round(end) <= round(start)) throw new ArgumentError('the end must be greater than the start');
      const fraction = random(typeof seed === 'number' ? seed : undefined, turn);
      return round(start) + Math.floor(fraction * (round(end) - round(start)));
    },
    { count: 1, type: 'number' },
  ),
  'States.MathAdd': define(['number', 'number'], 'number', ([left, right]) => round(left) + round(right)),
  'States.StringSplit': define(['string', 'string'], 'array', ([text, separators]) => split(text, separators)),
  'States.UUID': define([], 'string', (_args, turn) => turn.uuid()),
};

/** Why a value cannot be the argument at this position, if it cannot. */
export function argumentProblem(intrinsic: Intrinsic, at: number, value: Json): string | undefined {
  const expected = intrinsic.parameters[at] ?? intrinsic.more?.type ?? 'any';
  const actual = Array.isArray(value) ? 'array' : value === null ? 'null' : typeof value;
  if (expected === 'any' || expected === actual) return undefined;
  return `argument ${at + 1} must be ${/^[ao]/.test(expected) ? 'an' : 'a'} ${expected}, not ${preview(value)}`;
}

export function countProblem({ parameters, more }: Intrinsic, given: number): string | undefined {
  const fewest = parameters.length;
  const most = fewest + (more?.count ?? 0);
  if (given >= fewest && given <= most) return undefined;
  const count = most === fewest ? fewest : most === Infinity ? `at least ${fewest}` : `${fewest} or ${most}`;
  return `the number of arguments must be ${count}, not ${given}`;
}

export function callIntrinsic(name: string, intrinsic: Intrinsic, args: Json[], scope: ExpressionScope): Json {
  try {
    const miscount = countProblem(intrinsic, args.length);
    if (miscount) throw new ArgumentError(miscount);
    args.forEach((value, at) => {
      if (at < intrinsic.parameters.length && isSealed(value) && intrinsic.parameters[at] !== 'any')
        refuseSecrets(value, name);
      const problem = argumentProblem(intrinsic, at, value);
      if (problem) throw new ArgumentError(problem);
    });
    return intrinsic.call(args, scope.turn);
  } catch (error) {
    // A RangeError is a string that has outgrown what JavaScript can hold.
    if (error instanceof ArgumentError || error instanceof RangeError)
      throw new StateError(RUNTIME, `${name} failed: ${error.message}.`);
    throw error;
  }
}

const FORMAT_TOKEN = /\\['{}\\]|\{\}/g;

export function countPlaces(template: string): number {
  return template.match(FORMAT_TOKEN)?.filter((token) => token === '{}').length ?? 0;
}

function format(template: string, values: Json[]): string {
  refuseSecrets(values, FORMAT);
  let used = 0;
  const text = template.replace(FORMAT_TOKEN, (token) =>
    token === '{}' ? show(values[used++] ?? null) : token.slice(1),
  );
  if (used !== values.length) throw new ArgumentError(`the template has ${used} {} for ${values.length} values`);
  return text;
}

/** Step Functions writes arrays and objects as Java does, not as JSON. */
function show(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(show).join(', ')}]`;
  if (!isObject(value)) return String(value);
  return `{${Object.entries(value)
    .map(([key, inner]) => `${key}=${show(inner)}`)
    .join(', ')}}`;
}

function stringify(value: Json, operation: string): string {
  refuseSecrets(value, operation);
  return JSON.stringify(value);
}

function itemAt(items: Json[], index: number): Json {
  const item = items[index];
  if (item === undefined) throw new ArgumentError(`there is no index ${index} in an array of ${items.length}`);
  return item;
}

function merge(left: JsonObject, right: JsonObject, deep: boolean): JsonObject {
  const isMergeable = (value: Json | undefined): value is JsonObject => deep && isObject(value) && !isSealed(value);
  const merged = { ...left };
  for (const [key, value] of Object.entries(right)) {
    const old = ownValue(left, key);
    setOwn(merged, key, isMergeable(old) && isMergeable(value) ? merge(old, value, deep) : value);
  }
  return merged;
}

/** Each character of `separators` separates, and empty parts are dropped. */
function split(text: string, separators: string): string[] {
  let parts = [text];
  for (const separator of new Set(separators)) parts = parts.flatMap((part) => part.split(separator));
  return parts.filter((part) => part !== '');
}
