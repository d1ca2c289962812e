import { messageOf } from '../../../base/errors.ts';
import { isObject, ownValue, setOwn, type Json, type JsonObject } from '../../../base/json.ts';
import { TOO_LONG, type Watchdog } from '../../offloading.ts';
import { EXPRESSION_FAILED, ProcessError } from '../errors.ts';
import { loadFeel } from '../libraries.cjs';
import { builtIns, withGuards, type Bounds } from './guards.ts';

export interface Surroundings extends Bounds {
  variable(name: string): Json | undefined;
  variables(): JsonObject;
  /** Stands for `evaluateFeel`. */
  evaluate: (evaluation: Evaluation) => Json;
}

/** All that the library needs, as plain data. */
export interface Evaluation extends Bounds {
  text: string;
  guarded: string;
  variables: JsonObject;
}

export interface Expression {
  /** As the model has it. */
  text: string;
  /** Set if it is no more than this value. */
  constant?: Json;
  /** Set if it is no more than a variable and keys below it. */
  path?: string[];
  evaluate(surroundings: Surroundings): Json;
}

const NAME = String.raw`(?!(?:true|false|null)\b)[A-Za-z_]\w*`;
const PATH = new RegExp(String.raw`^${NAME}(?:\.${NAME})*$`);
const LITERAL = /^(?:true|false|null|-?(?:0|[1-9]\d{0,14})(?:\.\d+)?|"[^"\\\p{Cc}]*")$/u;
const COMPARISON = /^([\w.]+) *(<=|>=|!=|=|<|>) *([\w.]+|"[^"\\]*")$/;
const LONGEST = 20_000;
/** The library walks through all values before it begins, which takes longer than to copy them to another thread. */
const MOST_VALUES_HERE = 5000;

const COMPARE: Record<string, (a: number | string, b: number | string) => boolean> = {
  '=': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
};

export function constant(value: Json): Expression {
  return { text: JSON.stringify(value), constant: value, evaluate: () => value };
}

/** Throws an `Error` that says where the text is not FEEL. */
export function compileFeel(source: string): Expression {
  const text = source.trim();
  if (LITERAL.test(text)) return constant(JSON.parse(text) as Json);
  if (text.length > LONGEST) throw new Error(`it is longer than ${LONGEST} characters`);

  // The library parses at each evaluation, which costs more than a step. So the most common forms go around it.
  if (PATH.test(text)) {
    const path = text.split('.');
    return { text, path, evaluate: (within) => lookUp(path, within) ?? interpret(text, text, within) };
  }
  const guarded = withGuards(text);
  const [, left = '', operator = '', right = ''] = COMPARISON.exec(text) ?? [];
  const operands = [left, right].map((operand) =>
    LITERAL.test(operand)
      ? () => JSON.parse(operand) as Json
      : PATH.test(operand) && lookUp.bind(null, operand.split('.')),
  );
  const [first, second] = operands;
  if (!first || !second) return { text, evaluate: (within) => interpret(text, guarded, within) };
  return {
    text,
    evaluate(within) {
      const [a, b] = [first(within), second(within)];
      const isPlain = (typeof a === 'number' || typeof a === 'string') && typeof a === typeof b;
      return isPlain ? COMPARE[operator]!(a, b as typeof a) : interpret(text, guarded, within);
    },
  };
}

function lookUp([name = '', ...keys]: string[], within: Surroundings): Json | undefined {
  let value = within.variable(name);
  for (const key of keys) value = isObject(value) ? ownValue(value, key) : undefined;
  return value;
}

function interpret(text: string, guarded: string, within: Surroundings): Json {
  // The library copies its whole context, so it gets only what the text can mean.
  const variables: JsonObject = {};
  for (const [name, value] of Object.entries(within.variables()))
    if (text.includes(name)) setOwn(variables, name, value);
  return within.evaluate({ text, guarded, variables, now: within.now, expressionBudget: within.expressionBudget });
}

export function evaluateFeel({ text, guarded, variables, ...bounds }: Evaluation, watchdog?: Watchdog): Json {
  watchdog?.checkSize(countValues(variables, MOST_VALUES_HERE), MOST_VALUES_HERE);
  const context = { ...builtIns(bounds, watchdog), ...variables };
  try {
    return JSON.parse(JSON.stringify(loadFeel().evaluate(guarded, context).value) ?? 'null') as Json;
  } catch (error) {
    if (error instanceof ProcessError || error === TOO_LONG) throw error;
    throw new ProcessError(EXPRESSION_FAILED, `"${text}" failed: ${messageOf(error)}.`);
  }
}

/** Stops counting once it is past `most`. */
function countValues(whole: Json, most: number): number {
  const values = [whole];
  for (const value of values) {
    if (typeof value !== 'object' || value === null) continue;
    const parts = Array.isArray(value) ? value : Object.values(value);
    if (values.length + parts.length > most) return Infinity;
    values.push(...parts);
  }
  return values.length;
}

/** FEEL gives `null` for a misspelt variable. Taking that for false would hide the mistake. */
export function holds(condition: Expression, within: Surroundings): boolean {
  const value = condition.evaluate(within);
  if (typeof value === 'boolean') return value;
  throw misfit(condition, value, 'true or false');
}

export function misfit({ text }: Expression, value: Json, expected: string): ProcessError {
  const hint = value === null ? ' Is each of its variables set, and of the type that it expects?' : '';
  return new ProcessError(
    EXPRESSION_FAILED,
    `"${text}" must give ${expected}, and gives ${JSON.stringify(value).slice(0, 100)}.${hint}`,
  );
}
