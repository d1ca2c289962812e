import { PackrunError } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { isSealed } from '../../base/sealed.ts';
import { dayOf } from '../../commands/calendar-days.ts';
import { MOST_COLUMNS, type Scalar, type VariableSpec } from '../../commands/variables.ts';

export const LARGEST_VALUE_BYTES = 250_000;
const LONGEST_KEY_BYTES = 500;

const DECIMAL = /^([+-]?)(\d{1,40})(?:\.(\d{1,40}))?$/;
const TIME = /^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d)?$/;
const TIMESTAMP = /^(.{10})[T ]([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,9})?)?(Z|[+-]\d\d:\d\d)?$/;

const ifTrue = (value: Scalar, fits: boolean) => (fits ? value : undefined);

/** Text converts to the type that it spells, since a command line has nothing else. */
const TYPES = {
  text: { expected: 'a text', read: (value: Scalar) => String(value) },
  number: {
    expected: 'a number, as in 12.5',
    read: (value: Scalar) =>
      typeof value === 'number' ? value : ifTrue(value, DECIMAL.test(String(value))) && sum(value, 0),
  },
  boolean: {
    expected: 'true or false',
    read: (value: Scalar) => ifTrue(String(value) === 'true', /^(true|false)$/.test(String(value))),
  },
  date: { expected: 'a date, as in 2030-01-31', read: (value: Scalar) => ifTrue(value, isDate(String(value))) },
  time: { expected: 'a time, as in 08:30:00', read: (value: Scalar) => ifTrue(value, TIME.test(String(value))) },
  timestamp: {
    expected: 'a timestamp, as in 2030-01-31T08:30:00Z',
    read: (value: Scalar) => ifTrue(value, isDate(TIMESTAMP.exec(String(value))?.[1] ?? '')),
  },
};

const isDate = (text: string) => !Number.isNaN(dayOf(text));

export function preview(value: Json): string {
  const text = JSON.stringify(value);
  return text.length > 80 ? `${text.slice(0, 80)}…` : text;
}

export function checkKey(key: string): void {
  if (key !== '' && Buffer.byteLength(key) <= LONGEST_KEY_BYTES && !/\p{Surrogate}/u.test(key)) return;
  throw new PackrunError('invalid', `A key has 1 to ${LONGEST_KEY_BYTES} bytes of text. Choose another.`);
}

/** The columns as a variable stores them. Throws if one does not fit. */
export function toColumns(variable: VariableSpec & { name: string }, given: Json): Scalar[] {
  const columns = Array.isArray(given) ? given : [given];
  if (columns.length === 0 || columns.length > MOST_COLUMNS) {
    throw new PackrunError('invalid', `A key has 1 to ${MOST_COLUMNS} values, not ${columns.length}.`);
  }
  if (Buffer.byteLength(JSON.stringify(columns)) > LARGEST_VALUE_BYTES) {
    throw new PackrunError('invalid', `The values of a key are over ${LARGEST_VALUE_BYTES} bytes. Use several keys.`);
  }
  return columns.map((value, index) => toColumn(index === 0 ? variable : { name: variable.name }, value));
}

function toColumn({ name, type = 'text', ...limits }: VariableSpec & { name: string }, given: Json): Scalar {
  const refusal = (expected: string) =>
    new PackrunError('invalid', `A value of the variable "${name}" must be ${expected}, not ${preview(given)}.`);
  if (isSealed(given)) {
    throw new PackrunError('invalid', `The variable "${name}" cannot hold a secret. Store the secret's name in it.`);
  }
  const value = typeof given === 'object' ? undefined : TYPES[type].read(given);
  if (value === undefined) throw refusal(TYPES[type].expected);

  const { min = -Infinity, max = Infinity, maxLength = Infinity, upperCase } = limits;
  if (type === 'number' && Number(value) < min) throw refusal(`at least ${min}`);
  if (type === 'number' && Number(value) > max) throw refusal(`at most ${max}`);
  if (type !== 'text') return value;
  if (Array.from(String(value)).length > maxLength) throw refusal(`at most ${maxLength} characters long`);
  return upperCase ? String(value).toUpperCase() : value;
}

/** Adds in decimal, so that 0.1 and 0.2 give 0.3. What a JSON number cannot hold exactly stays a text. */
export function sum(a: Scalar, b: Scalar): number | string {
  const parts = [a, b].map((value) => DECIMAL.exec(String(value)));
  if (!parts.every((part) => part !== null)) return Number(a) + Number(b);
  const places = Math.max(...parts.map(([, , , fraction = '']) => fraction.length));
  const total = parts.reduce(
    (all, [, sign, whole, fraction = '']) => all + BigInt(`${sign}${whole}${fraction.padEnd(places, '0')}`),
    0n,
  );
  const digits = String(total < 0n ? -total : total).padStart(places + 1, '0');
  const point = digits.length - places;
  const text = `${total < 0n ? '-' : ''}${digits.slice(0, point)}${`.${digits.slice(point)}`.replace(/\.?0*$/, '')}`;
  return String(Number(text)) === text ? Number(text) : text;
}
