import { quoted, ScriptError } from '../errors.ts';

/** An exact fraction, for all that is not a safe integer. Its denominator is positive. */
export interface Ratio {
  readonly over: bigint;
  readonly under: bigint;
}

/** A `number` is always a safe integer. */
export type Numeric = number | Ratio;
export type Value = string | Numeric;
/** A value as a variable keeps it. */
export type Stored = string | number;

const DIGITS = 16;
const LIMIT = 10n ** BigInt(DIGITS);
const SAFE = BigInt(Number.MAX_SAFE_INTEGER);
const DECIMAL = /^ *([+-]?)(\d{1,40})(?:\.(\d{1,40}))? *$/;

/** The number that a text spells, if any. */
export function parseNumber(text: string): Numeric | undefined {
  if (text.length === 0) return undefined;
  let small = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code > 57) return undefined;
    small = small * 10 + code - 48;
    if (code < 48 || at > 20 || small > 9e14) return parseDecimal(text);
  }
  return small;
}

function parseDecimal(text: string): Numeric | undefined {
  const [, sign, whole, fraction = ''] = DECIMAL.exec(text) ?? [];
  if (whole === undefined) return undefined;
  return simplest(BigInt(`${sign === '-' ? '-' : ''}${whole}${fraction}`), 10n ** BigInt(fraction.length));
}

export function toNumber(value: Value): Numeric {
  const number = typeof value === 'string' ? parseNumber(value) : value;
  if (number === undefined) throw new ScriptError(`${quoted(value as string)} is not a number.`);
  return number;
}

function simplest(over: bigint, under: bigint): Numeric {
  if (under < 0n) return simplest(-over, -under);
  if (over % under !== 0n) return { over, under };
  const whole = over / under;
  return whole >= -SAFE && whole <= SAFE ? Number(whole) : { over: whole, under: 1n };
}

const ratioOf = (number: Numeric): Ratio => (typeof number === 'number' ? { over: BigInt(number), under: 1n } : number);

export const isNegative = (number: Numeric) => (typeof number === 'number' ? number < 0 : number.over < 0n);
export const isWhole = (number: Numeric) => typeof number === 'number' || number.under === 1n;
export const fromWhole = (whole: bigint) => simplest(whole, 1n);

/** Without its decimals, towards zero. */
export function wholePart(number: Numeric): bigint {
  return typeof number === 'number' ? BigInt(number) : number.over / number.under;
}

export function inRange(number: Numeric): Numeric {
  if (typeof number === 'number') return number;
  const whole = wholePart(number);
  if (whole < LIMIT && whole > -LIMIT) return number;
  throw new ScriptError(`The number ${whole} has more than ${DIGITS} digits.`);
}

export function calculate(operator: Operator, left: Numeric, right: Numeric): Numeric {
  if (operator === '/' && right === 0) throw new ScriptError('A number is divided by zero.');
  if (typeof left === 'number' && typeof right === 'number' && (operator !== '/' || left % right === 0)) {
    const result =
      operator === '+'
        ? left + right
        : operator === '-'
          ? left - right
          : operator === '*'
            ? left * right
            : left / right;
    // Adding zero turns -0 into 0.
    if (Number.isSafeInteger(result)) return result + 0;
  }
  const [a, b] = [ratioOf(left), ratioOf(right)];
  if (operator === '*') return inRange(simplest(a.over * b.over, a.under * b.under));
  if (operator === '/') return inRange(simplest(a.over * b.under, a.under * b.over));
  const addend = operator === '+' ? b.over : -b.over;
  return inRange(simplest(a.over * b.under + addend * a.under, a.under * b.under));
}

/** The parts of a number, cut after `places` decimals. What is cut to zero has no sign. */
export function digitsOf(number: Numeric, places: number): { negative: boolean; whole: string; fraction: string } {
  if (typeof number === 'number') {
    return { negative: number < 0, whole: String(Math.abs(number)), fraction: '0'.repeat(places) };
  }
  const scaled = (number.over * 10n ** BigInt(places)) / number.under;
  const digits = String(scaled < 0n ? -scaled : scaled).padStart(places + 1, '0');
  const point = digits.length - places;
  return { negative: scaled < 0n, whole: digits.slice(0, point), fraction: digits.slice(point) };
}

export type NumberType = 'unsigned' | 'signed' | 'float';

/** Automic's default format: 16 digits, with a sign if the type has one, and 16 decimals for a float. */
export function formatNumber(number: Numeric, type: NumberType): string {
  const { negative, whole, fraction } = digitsOf(number, type === 'float' ? DIGITS : 0);
  const sign = negative ? '-' : type === 'unsigned' ? '' : '+';
  return sign + whole.padStart(DIGITS, '0') + (fraction && `.${fraction}`);
}

export function toText(value: Value): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number' && value >= 0) return String(value).padStart(DIGITS, '0');
  return formatNumber(value, isWhole(value) ? 'unsigned' : 'float');
}

/** Drops blanks only. A regular expression would take quadratic time on blanks in the middle. */
export function trimBlanksEnd(text: string): string {
  let end = text.length;
  while (end > 0 && text.charCodeAt(end - 1) === 32) end--;
  return end === text.length ? text : text.slice(0, end);
}

/** As numbers if both are; otherwise by code point, without trailing blanks. Only the result's sign counts. */
export function compare(left: Value, right: Value): number {
  const a = typeof left === 'string' ? parseNumber(left) : left;
  const b = a !== undefined && typeof right === 'string' ? parseNumber(right) : right;
  if (a !== undefined && b !== undefined && typeof b !== 'string') {
    if (typeof a === 'number' && typeof b === 'number') return a - b;
    const [x, y] = [ratioOf(a), ratioOf(b)];
    return Number(x.over * y.under - y.over * x.under);
  }
  const [x, y] = [trimBlanksEnd(toText(left)), trimBlanksEnd(toText(right))];
  if (x === y) return 0;
  let at = 0;
  while (x.charCodeAt(at) === y.charCodeAt(at)) at++;
  return (x.codePointAt(at) ?? -1) - (y.codePointAt(at) ?? -1);
}

export type Operator = '+' | '-' | '*' | '/';
