import type { Json } from '../../../base/json.ts';
import type { Path } from './path-syntax.ts';
import { find, select } from './paths.ts';
import type { ExpressionScope } from './scope.ts';
import { BOOLEAN, TEXT, TIMESTAMP, type Domain } from './settings.ts';
import { isSealed, parseTimestamp, refuseSecrets } from './values.ts';
import type { Work } from './work.ts';

// The rules of a Choice state in JSONPath mode.

export type Condition =
  | { kind: 'And' | 'Or'; conditions: Condition[] }
  | { kind: 'Not'; condition: Condition }
  | { kind: 'IsPresent'; variable: Path; expected: boolean }
  | { kind: 'test'; variable: Path; operator: Operator; operand: { value: Json } | { path: Path } };

export interface Operator {
  name: string;
  operand: Domain<unknown>;
  /** It has a twin, named with `Path`, that reads its operand from the data. */
  takesPath: boolean;
  holds(value: Json, operand: Json): boolean;
}

const NUMBER: Domain<number> = {
  expected: 'a number',
  read: (value) => (typeof value === 'number' ? value : undefined),
};

type Ordered = string | number | boolean;

const RELATIONS: Record<string, (left: Ordered, right: Ordered) => boolean> = {
  Equals: (left, right) => left === right,
  LessThan: (left, right) => left < right,
  GreaterThan: (left, right) => left > right,
  LessThanEquals: (left, right) => left <= right,
  GreaterThanEquals: (left, right) => left >= right,
};

function comparison(
  name: string,
  domain: Domain<Ordered>,
  relation: (left: Ordered, right: Ordered) => boolean,
): Operator {
  const holds = (value: Json, operand: Json) => {
    if (isSealed(value) || isSealed(operand)) refuseSecrets([value, operand], name);
    const left = domain.read(value);
    const right = domain.read(operand);
    return left !== undefined && right !== undefined && relation(left, right);
  };
  return { name, operand: domain, takesPath: true, holds };
}

function typeTest(name: string, isOfType: (value: Json) => boolean): Operator {
  return { name, operand: BOOLEAN, takesPath: false, holds: (value, expected) => isOfType(value) === expected };
}

export const OPERATORS: readonly Operator[] = [
  ...Object.entries({ String: TEXT, Numeric: NUMBER, Timestamp: TIMESTAMP }).flatMap(([type, domain]) =>
    Object.entries(RELATIONS).map(([name, relation]) => comparison(type + name, domain, relation)),
  ),
  comparison('BooleanEquals', BOOLEAN, (left, right) => left === right),
  { ...comparison('StringMatches', TEXT, (text, pattern) => matches(String(text), String(pattern))), takesPath: false },
  typeTest('IsNull', (value) => value === null),
  typeTest('IsString', (value) => typeof value === 'string'),
  typeTest('IsNumeric', (value) => typeof value === 'number'),
  typeTest('IsBoolean', (value) => typeof value === 'boolean'),
  typeTest('IsTimestamp', (value) => parseTimestamp(value) !== undefined),
];

export function* holds(condition: Condition, data: Json, scope: ExpressionScope): Work<boolean> {
  switch (condition.kind) {
    case 'And':
    case 'Or': {
      const decisive = condition.kind === 'Or';
      for (const part of condition.conditions) if ((yield* holds(part, data, scope)) === decisive) return decisive;
      return !decisive;
    }
    case 'Not':
      return !(yield* holds(condition.condition, data, scope));
    case 'IsPresent':
      return ((yield* find(condition.variable, data, scope)) !== undefined) === condition.expected;
    case 'test': {
      const { variable, operator, operand } = condition;
      return operator.holds(
        yield* select(variable, data, scope),
        'path' in operand ? yield* select(operand.path, data, scope) : operand.value,
      );
    }
  }
}

export function pathsIn(condition: Condition): Path[] {
  if ('conditions' in condition) return condition.conditions.flatMap(pathsIn);
  if (condition.kind === 'Not') return pathsIn(condition.condition);
  return condition.kind === 'test' && 'path' in condition.operand
    ? [condition.variable, condition.operand.path]
    : [condition.variable];
}

/** `*` matches any characters; `\*` and `\\` stand for themselves. Never backtracks. */
function matches(text: string, pattern: string): boolean {
  const pieces = [''];
  for (const [token] of pattern.matchAll(/\\[*\\]|[^]/g)) {
    if (token === '*') pieces.push('');
    else pieces[pieces.length - 1] += token.slice(-1);
  }
  const first = pieces.shift() ?? '';
  const last = pieces.pop();
  if (last === undefined) return text === first;
  if (!text.startsWith(first)) return false;
  let position = first.length;
  for (const piece of pieces) {
    const found = text.indexOf(piece, position);
    if (found < 0) return false;
    position = found + piece.length;
  }
  return text.length - last.length >= position && text.endsWith(last);
}
