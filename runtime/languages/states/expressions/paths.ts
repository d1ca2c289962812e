import { isObject, ownValue, setOwn, type Json, type JsonObject } from '../../../base/json.ts';
import { didYouMean } from '../../../base/suggest.ts';
import type { Computation } from '../../../driver/interpreter.ts';
import { LONGEST_SEARCHED_TEXT, TOO_LONG, Watchdog } from '../../offloading.ts';
import { EXPRESSION_BUDGET, RESULT_PATH_MISMATCH, RUNTIME, StateError } from '../errors.ts';
import { parsePath, type Filter, type Operand, type Path, type Segment } from './path-syntax.ts';
import type { ExpressionScope } from './scope.ts';
import { equal, preview } from './values.ts';
import { offload, type Work } from './work.ts';

/** What a path can read, beside the data that `$` stands for. */
type Surroundings = Pick<ExpressionScope, 'variable' | 'context'> & {
  turn: Pick<ExpressionScope['turn'], 'expressionBudget' | 'scheduler'>;
};

/** One evaluation of a path, which its filters share. */
interface Search {
  data: Json;
  scope: Surroundings;
  operations: number;
  watchdog?: Watchdog;
}

/** A search, as another thread gets it. */
interface Offloaded {
  text: string;
  data: Json;
  variables: JsonObject;
  context: JsonObject;
  expressionBudget: number;
}

const OPERATIONS_PER_TIME_CHECK = 16;

/** The value at a path, or `undefined` if a definite path leads nowhere. Any other path may throw `TOO_LONG`. */
export function findHere(path: Path, data: Json, scope: Surroundings): Json | undefined {
  const watchdog = path.definite ? undefined : Watchdog.of(scope.turn);
  return follow(path, data, { data, scope, operations: 0, watchdog });
}

export function* find(path: Path, data: Json, scope: ExpressionScope): Work<Json | undefined> {
  try {
    return findHere(path, data, scope);
  } catch (error) {
    if (error !== TOO_LONG) throw error;
    return yield offload(scope, searchFor(path, data, scope));
  }
}

export function* select(path: Path, data: Json, scope: ExpressionScope): Work<Json> {
  const value = path.definite ? findHere(path, data, scope) : yield* find(path, data, scope);
  if (value === undefined)
    throw new StateError(RUNTIME, `The path ${path.text} finds nothing: ${whyNot(path, data, scope)}`);
  return value;
}

/** With only what the path and its filters read, since all of it is copied. */
export function searchFor(path: Path, data: Json, scope: Surroundings): Computation {
  const { expressionBudget } = scope.turn;
  const input: Offloaded = { text: path.text, data: null, variables: {}, context: {}, expressionBudget };
  for (const { root, variable } of pathsWithin(path)) {
    const value = variable === undefined ? undefined : scope.variable(variable);
    if (value !== undefined) setOwn(input.variables, variable!, value);
    if (root === 'data') input.data = data;
    if (root === 'context') input.context = scope.context();
  }
  return { name: 'jsonpath', input };
}

export function searchPath({ text, data, variables, context, expressionBudget }: Offloaded): Json {
  const variable = (name: string) => ownValue(variables, name);
  return findHere(parsePath(text), data, { turn: { expressionBudget }, variable, context: () => context }) ?? null;
}

function pathsWithin(path: Path): Path[] {
  const inFilter = (filter: Filter): Path[] => {
    if ('filters' in filter) return filter.filters.flatMap(inFilter);
    if ('filter' in filter) return inFilter(filter.filter);
    const operands = 'operand' in filter ? [filter.operand] : [filter.left, filter.right];
    return operands.flatMap((operand) => ('path' in operand ? pathsWithin(operand.path) : []));
  };
  return [path, ...path.segments.flatMap((segment) => (segment.kind === 'filter' ? inFilter(segment.filter) : []))];
}

function whyNot(path: Path, data: Json, scope: ExpressionScope): string {
  let value = rootOf(path, data, { data, scope, operations: 0 });
  if (value === undefined) return `the variable $${path.variable} has not been assigned.`;
  for (const segment of path.segments) {
    const inner: Json | undefined = step(value, segment);
    if (inner === undefined && segment.kind === 'key') {
      const hint = isObject(value) ? didYouMean(String(segment.key), Object.keys(value)) : '';
      return `there is no ${JSON.stringify(segment.key)} in ${preview(value)}.${hint}`;
    }
    if (inner === undefined) break;
    value = inner;
  }
  return `it does not fit ${preview(value)}.`;
}

function rootOf(path: Path, current: Json, { data, scope }: Search): Json | undefined {
  if (path.variable !== undefined) return scope.variable(path.variable);
  return path.root === 'data' ? data : path.root === 'context' ? scope.context() : current;
}

function follow(path: Path, current: Json, search: Search): Json | undefined {
  let value = rootOf(path, current, search);
  if (path.definite) {
    for (const segment of path.segments) value = step(value, segment);
    return value;
  }
  if (value === undefined) return undefined;

  let matches = [value];
  path.segments.forEach((segment, at) => {
    const found: Json[] = [];
    const add = (match: Json | undefined) => {
      spend(search);
      if (match !== undefined) found.push(match);
    };
    for (const match of matches) {
      // After `..` an array's elements are among the matches themselves.
      if (segment.kind === 'filter' && path.segments[at - 1]?.kind === 'descendants' && Array.isArray(match)) continue;
      if (segment.kind === 'names' && at < path.segments.length - 1) {
        for (const name of segment.names) add(child(match, name));
      } else {
        expand(match, segment, search, add);
      }
    }
    matches = found;
  });
  return matches;
}

function spend(search: Search): void {
  const budget = search.scope.turn.expressionBudget;
  if (++search.operations % OPERATIONS_PER_TIME_CHECK === 0) search.watchdog?.checkTime();
  if (search.operations <= budget) return;
  throw new StateError(
    EXPRESSION_BUDGET,
    `A path took more than ${budget} operations. Narrow it, or raise the expression budget.`,
  );
}

function child(value: Json | undefined, key: string | number): Json | undefined {
  if (typeof key === 'number') return Array.isArray(value) ? value.at(key) : undefined;
  return isObject(value) ? ownValue(value, key) : undefined;
}

function childrenOf(value: Json): Json[] {
  return Array.isArray(value) ? value : isObject(value) ? Object.values(value) : [];
}

function step(value: Json | undefined, segment: Segment): Json | undefined {
  if (segment.kind === 'key') return child(value, segment.key);
  if (segment.kind === 'length') return typeof value === 'object' && value ? childrenOf(value).length : undefined;
  if (segment.kind !== 'names' || !isObject(value)) return undefined;
  return Object.fromEntries(
    segment.names.flatMap((name) => (Object.hasOwn(value, name) ? [[name, value[name] ?? null]] : [])),
  );
}

function expand(value: Json, segment: Segment, search: Search, add: (match: Json | undefined) => void): void {
  switch (segment.kind) {
    case 'wildcard':
      return childrenOf(value).forEach(add);
    case 'indexes':
      return segment.indexes.forEach((index) => add(child(value, index)));
    case 'slice':
      return Array.isArray(value) ? value.slice(segment.from, segment.to).forEach(add) : undefined;
    case 'descendants':
      if (typeof value !== 'object' || value === null) return;
      add(value);
      return childrenOf(value).forEach((inner) => expand(inner, segment, search, add));
    case 'filter':
      for (const candidate of Array.isArray(value) ? value : isObject(value) ? [value] : []) {
        add(passes(segment.filter, candidate, search) ? candidate : undefined);
      }
      return;
    default:
      return add(step(value, segment));
  }
}

function passes(filter: Filter, current: Json, search: Search): boolean {
  const read = (operand: Operand) => ('path' in operand ? follow(operand.path, current, search) : operand.value);
  switch (filter.kind) {
    case 'and':
      return filter.filters.every((part) => passes(part, current, search));
    case 'or':
      return filter.filters.some((part) => passes(part, current, search));
    case 'not':
      return !passes(filter.filter, current, search);
    case 'exists': {
      const value = read(filter.operand);
      const isList = 'path' in filter.operand && !filter.operand.path.definite;
      return isList ? Array.isArray(value) && value.length > 0 : value !== undefined;
    }
    case 'matches': {
      const value = read(filter.operand);
      if (typeof value !== 'string') return false;
      search.watchdog?.checkSize(value.length, LONGEST_SEARCHED_TEXT);
      return filter.pattern.matchesWhole(value);
    }
    case 'compare':
      return compare(filter.operator, read(filter.left), read(filter.right), search);
  }
}

function compare(operator: string, left: Json | undefined, right: Json | undefined, { watchdog }: Search): boolean {
  const isInRight = (value: Json | undefined) => {
    watchdog?.checkTime();
    return Array.isArray(right) && right.some((item) => equal(item, value));
  };
  const size = typeof left === 'string' || Array.isArray(left) ? left.length : undefined;
  switch (operator) {
    case '==':
    case '===':
      return left !== undefined && equal(left, right);
    case '!=':
    case '!==':
      return !equal(left, right);
    case 'in':
      return isInRight(left);
    case 'nin':
      return !isInRight(left);
    case 'subsetof':
      return Array.isArray(left) && left.every(isInRight);
    case 'anyof':
      return Array.isArray(left) && left.some(isInRight);
    case 'noneof':
      return Array.isArray(left) && !left.some(isInRight);
    case 'contains':
      if (typeof left === 'string') return typeof right === 'string' && left.includes(right);
      return Array.isArray(left) && left.some((item) => equal(item, right));
    case 'size':
      return size !== undefined && size === right;
    case 'empty':
      return size !== undefined && (size === 0) === right;
    default:
      if ((typeof left !== 'number' && typeof left !== 'string') || typeof left !== typeof right) return false;
      if (left === right) return operator.endsWith('=');
      return left < (right as typeof left) === operator.startsWith('<');
  }
}

/** Puts a result into a copy of the input that shares everything off the path. */
export function place(input: Json | undefined, keys: readonly (string | number)[], result: Json, depth = 0): Json {
  const key = keys[depth];
  if (key === undefined) return result;
  if (typeof key === 'number' && Array.isArray(input) && input.at(key) !== undefined) {
    return input.with(key, place(input.at(key), keys, result, depth + 1));
  }
  if (typeof key === 'string' && (input === undefined || isObject(input))) {
    const copy: JsonObject = { ...input };
    setOwn(copy, key, place(child(input, key), keys, result, depth + 1));
    return copy;
  }
  const target = input === undefined ? 'a missing array' : preview(input);
  throw new StateError(RESULT_PATH_MISMATCH, `ResultPath cannot set ${JSON.stringify(key)} in ${target}.`);
}
