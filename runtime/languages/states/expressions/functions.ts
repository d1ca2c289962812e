import { createHash } from 'node:crypto';
import type { Json } from '../../../base/json.ts';
import { EXPRESSION_BUDGET, StateError } from '../errors.ts';
import type { ExpressionScope } from './scope.ts';
import { canonical } from './values.ts';

// What the intrinsic functions and their JSONata counterparts have in common.

/** Each query language reports it under its own error name. */
export class ArgumentError extends Error {}

export function partition(items: Json[], size: number): Json[][] {
  if (size < 1) throw new ArgumentError(`the size of a part must be at least 1, not ${size}`);
  return Array.from({ length: Math.ceil(items.length / size) }, (_, part) =>
    items.slice(part * size, (part + 1) * size),
  );
}

/** Keeps the first of equal values. */
export function unique(items: Json[]): Json[] {
  const seen = new Set<string>();
  return items.filter((item) => seen.size < seen.add(canonical(item)).size);
}

/** Includes `last`, if a step lands on it. */
export function range(
  first: number,
  last: number,
  step: number,
  { expressionBudget }: ExpressionScope['turn'],
): number[] {
  if (step === 0) throw new ArgumentError('the step must not be 0');
  const length = Math.max(0, Math.floor((last - first) / step) + 1);
  if (length > expressionBudget) {
    throw new StateError(
      EXPRESSION_BUDGET,
      `A range of ${length} numbers is over the expression budget of ${expressionBudget}.`,
    );
  }
  return Array.from({ length }, (_, at) => first + at * step);
}

const HASH_ALGORITHMS = ['MD5', 'SHA-1', 'SHA-256', 'SHA-384', 'SHA-512'];

export function hash(text: string, algorithm: string): string {
  if (!HASH_ALGORITHMS.includes(algorithm)) {
    throw new ArgumentError(`the algorithm must be one of ${HASH_ALGORITHMS.join(', ')}, not "${algorithm}"`);
  }
  return createHash(algorithm.replace('-', '')).update(text).digest('hex');
}

/** In [0, 1), and always the same for one seed. */
export function random(seed: number | undefined, turn: ExpressionScope['turn']): number {
  if (seed === undefined) return turn.random();
  return createHash('sha256').update(String(seed)).digest().readUIntBE(0, 6) / 2 ** 48;
}

export function parseJson(text: string): Json {
  try {
    return JSON.parse(text, (_key, value: Json) => {
      if (value === Infinity || value === -Infinity) throw new RangeError();
      return value;
    }) as Json;
  } catch {
    throw new ArgumentError('the text is not valid JSON');
  }
}
