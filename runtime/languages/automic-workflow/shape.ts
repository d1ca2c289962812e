import { isObject, ownValue, type Json } from '../../base/json.ts';
import { didYouMean } from '../../base/suggest.ts';
import { TIME_OF_DAY } from '../script/values/zones.ts';
import { COMPARATORS, REACTIONS } from './program.ts';
import { STATUS_NAMES } from './statuses.ts';

// Not a schema library's work: every run loads the languages, and that library takes longer to load than a short run.

/** Gives what is wrong with a value, which is at `path`. */
type Shape = (value: Json | undefined, path: string) => string | undefined;

const DEEPEST_PATH = 500;

const is =
  (expected: string, fits: (value: Json | undefined) => boolean): Shape =>
  (value, path) =>
    fits(value) ? undefined : `${path} must be ${expected}.`;
const matching = (expected: string, pattern: RegExp) =>
  is(expected, (it) => typeof it === 'string' && pattern.test(it));
const oneOf = (...known: Json[]) =>
  is(`one of ${known.map((it) => JSON.stringify(it)).join(', ')}`, (it) => known.includes(it!));

const text = matching('a text', /^/);
const name = matching('a name of 1 to 200 characters', /^\P{Cc}{1,200}$/u);
const flag = oneOf(true, false);
const count = is('a whole number up to 99999', (it) => Number.isInteger(it) && Number(it) >= 0 && Number(it) < 100_000);
const status = oneOf(...STATUS_NAMES);

const listOf =
  (item: Shape): Shape =>
  (value, path) =>
    Array.isArray(value) ? value.map((it, at) => item(it, `${path}[${at}]`)).find(Boolean) : `${path} must be a list.`;

const fields =
  (required: Record<string, Shape>, optional: Record<string, Shape> = {}): Shape =>
  (value, path) => {
    if (!isObject(value)) return `${path} must be an object.`;
    if (path.length > DEEPEST_PATH) return 'The conditions are nested too deeply.';
    const known = { ...required, ...optional };
    for (const key of new Set([...Object.keys(required), ...Object.keys(value)])) {
      const shape = ownValue(known, key);
      const problem = shape
        ? shape(value[key], `${path}.${key}`)
        : `${path} has no field "${key}".${didYouMean(key, Object.keys(known))}`;
      if (problem) return problem;
    }
    return undefined;
  };

/** Each form has a field that no other has. */
const byField =
  (forms: Record<string, Shape>): Shape =>
  (value, path) => {
    const form = Object.keys(forms).find((key) => isObject(value) && key in value);
    return form ? forms[form]!(value, path) : `${path} must have one of the fields ${Object.keys(forms).join(', ')}.`;
  };

const isText = (value: Json) => typeof value === 'string';
const values = is('an object of texts', (it) => isObject(it) && Object.values(it).flat().every(isText));
const time = matching('HH:MM', TIME_OF_DAY);
const dayAndZone = { days: count, zone: name };
const moment = fields({ time }, dayAndZone);
const TESTS = {
  is: fields({ left: text, is: oneOf(...COMPARATORS), right: text }),
  file: fields({ agent: text, file: text, exists: flag }),
};
const test = byField(TESTS);

const once = { once: flag };

function rulesWith(condition: Shape): Shape {
  const rules = listOf((value, path) => rule(value, path));
  const rule = byField({
    if: fields({ if: condition }, { ...once, yes: rules, no: rules }),
    set: fields({ set: name, to: text }, once),
    execute: fields({ execute: name }, { ...once, values }),
    run: fields({ run: oneOf(true) }, once),
    skip: fields({ skip: text }, once),
  });
  return rules;
}

const task = fields(
  { name },
  {
    object: name,
    external: fields({ object: name }, { status, withinMinutes: count, timeoutMinutes: count }),
    if: test,
    each: byField({
      array: fields({ array: name, as: name }),
      variable: fields({ variable: name, as: name }, { column: count }),
    }),
    branch: oneOf('yes', 'no'),
    after: listOf(fields({ task: name }, { status })),
    any: flag,
    latestStart: moment,
    else: oneOf(...REACTIONS),
    elseStart: name,
    inactive: flag,
    calendar: fields({
      match: oneOf('any', 'all', 'none'),
      keywords: listOf(matching('CALENDAR:KEYWORD', /^.+:[^:]+$/)),
    }),
    earliestStart: moment,
    checkpoint: fields({ time, start: name }, dayAndZone),
    breakpoint: flag,
    preconditions: rulesWith(test),
    values,
    inherit: oneOf('DEFINED', 'NONE'),
    rollback: flag,
    expect: fields({ status }, { retries: count, waitMinutes: count, start: name, else: oneOf(...REACTIONS) }),
    postconditions: rulesWith(byField({ ...TESTS, status: fields({ status }) })),
  },
);

export const problemOfTask = (value: Json) => task(value, 'task');
