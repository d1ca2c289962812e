import { randomUUID } from 'node:crypto';
import type jsonata from 'jsonata';
import { LRUCache } from 'lru-cache';
import { isObject, ownValue, setOwn, type Json, type JsonObject } from '../../../base/json.ts';
import { TOO_LONG, Watchdog } from '../../offloading.ts';
import { EXPRESSION_BUDGET, ExpressionSyntaxError, QUERY_FAILED, StateError } from '../errors.ts';
import { loadJsonata } from '../libraries.cjs';
import { addFunctions } from './jsonata-functions.ts';
import { SizeLimits } from './jsonata-limits.ts';
import { toJson } from './jsonata-results.ts';
import { nodesOf, referenceOf, type QueryNode, type Reference } from './jsonata-tree.ts';
import { LinearRegExp } from './linear-regexp.ts';
import type { ExpressionScope } from './scope.ts';
import { refuseSecrets } from './values.ts';
import { offload } from './work.ts';

interface Evaluation {
  turn: ExpressionScope['turn'];
  operations: number;
  nodes: number;
  watchdog?: Watchdog;
}

/** An evaluation, as another thread gets it. */
interface Offloaded {
  text: string;
  values: JsonObject;
  now: number;
  expressionBudget: number;
}

/** No expression can write this as a variable's name. */
const EVALUATION = 'packrun evaluation';
const AFTER_EACH_NODE = Symbol.for('jsonata.__evaluate_exit');
const DEEPEST = 50_000;
const STACK_OVERFLOW = 'D1011';
const CHARACTERS_PER_OPERATION = 100;
/** The expressions of many runs take turns at each node, so a short one may seem slow. It is not timed. */
const UNTIMED_NODES = 100;
const NODES_PER_TIME_CHECK = 8;
/** Bounds the walk through a result. That is not timed, since a copy from another thread shares nothing with the input. */
const MOST_OPERATIONS_HERE = 500_000;

const evaluationOf = (environment: jsonata.Environment) => environment.lookup(EVALUATION) as Evaluation;

/** A compiled JSONata expression. */
export class Query {
  readonly tree: QueryNode;
  readonly nodes: QueryNode[];
  private readonly expression: jsonata.Expression;
  /** Every name that it writes with a `$`, functions included. */
  readonly variables: string[];
  private readonly readsContext: boolean;
  private readonly reference?: Reference;
  /** The nodes whose value becomes part of a string. */
  private readonly textParts: Set<unknown>;
  private readonly limits: SizeLimits;

  constructor(readonly text: string) {
    const options: jsonata.JsonataOptions = { RegexEngine: LinearRegExp as unknown as RegExpConstructor };
    try {
      this.expression = loadJsonata()(text, options);
    } catch (error) {
      throw new ExpressionSyntaxError(error instanceof RangeError ? 'it is nested too deeply' : reasonOf(error));
    }
    this.tree = this.expression.ast() as QueryNode;
    this.nodes = nodesOf(this.tree);
    // Only a function can recurse. Elsewhere, the limit would just hit a wide grouping, whose keys JSONata counts too.
    if (this.nodes.some(({ type }) => type === 'lambda')) options.stack = DEEPEST;
    this.variables = [
      ...new Set(this.nodes.filter(({ type }) => type === 'variable').map(({ value }) => String(value))),
    ];
    this.readsContext = /\$states(?!\.(?:input|result|errorOutput)\b)/.test(text);
    this.reference = referenceOf(this.tree);
    this.textParts = new Set(this.nodes.flatMap(textPartsOf));
    this.limits = new SizeLimits(this.nodes);
    for (const { value } of this.nodes) if (value instanceof RegExp) new LinearRegExp(value);

    addFunctions(this.expression, (environment) => evaluationOf(environment).turn);
    this.expression.assign(AFTER_EACH_NODE as unknown as string, this.afterNode.bind(this));
  }

  /** Most expressions only name a field. This finds it without JSONata, or gives nothing if JSONata must decide. */
  lookUp(scope: ExpressionScope): Json | undefined {
    if (!this.reference?.whole) return undefined;
    let value = this.variable(this.reference.variable, scope);
    for (const key of this.reference.keys) value = isObject(value) ? ownValue(value, key) : undefined;
    return value;
  }

  async evaluate(scope: ExpressionScope): Promise<Json> {
    const { turn } = scope;
    const values: JsonObject = {};
    for (const name of this.variables) {
      const value = this.variable(name, scope);
      if (value !== undefined) setOwn(values, name, value);
    }
    try {
      return await this.evaluateWith(values, turn);
    } catch (error) {
      if (error !== TOO_LONG) throw error;
      const input: Offloaded = { text: this.text, values, now: turn.now, expressionBudget: turn.expressionBudget };
      return offload(scope, { name: 'jsonata', input });
    }
  }

  async evaluateWith(values: JsonObject, turn: ExpressionScope['turn']): Promise<Json> {
    const evaluation: Evaluation = { turn, operations: 0, nodes: 0, watchdog: Watchdog.of(turn) };
    const bindings: Record<string, unknown> = { ...values, [EVALUATION]: evaluation };
    try {
      if (this.variables.includes('string') && !('string' in bindings)) bindings.string = await guardedString();
      const value: unknown = await this.expression.evaluate(undefined, bindings);
      if (value === undefined) throw new Error('it returned nothing (undefined)');
      return toJson(value, (operations) => this.spend(evaluation, operations));
    } catch (error) {
      if (error instanceof StateError || error === TOO_LONG) throw error;
      if (isObject(error) && error.code === STACK_OVERFLOW) {
        throw new StateError(
          EXPRESSION_BUDGET,
          `${this.title} went more than ${DEEPEST} calls deep. Look for an endless recursion.`,
        );
      }
      throw new StateError(QUERY_FAILED, `${this.title} failed: ${reasonOf(error)}.`);
    }
  }

  private get title(): string {
    return `The JSONata expression "${this.text.trim()}"`;
  }

  private variable(name: string, scope: ExpressionScope): Json | undefined {
    if (name !== 'states') return scope.variable(name);
    const states: JsonObject = { input: scope.input };
    if (scope.result !== undefined) states.result = scope.result;
    if (scope.errorOutput !== undefined) states.errorOutput = scope.errorOutput;
    if (this.readsContext) states.context = scope.context();
    return states;
  }

  private afterNode(node: QueryNode, _input: unknown, environment: jsonata.Environment, result: unknown): void {
    const evaluation = evaluationOf(environment);
    // `$now`, `$millis` and `$toMillis` read this. Their names are evaluated before they are called.
    if (evaluation.operations === 0) environment.timestamp.setTime(evaluation.turn.now);
    this.spend(evaluation, 1 + sizeBuiltBy(node, result));
    if (this.textParts.has(node)) refuseSecrets(result, 'A JSONata string concatenation');
    const { watchdog } = evaluation;
    if (!watchdog) return;
    if (++evaluation.nodes > UNTIMED_NODES && evaluation.nodes % NODES_PER_TIME_CHECK === 0) watchdog.checkTime();
    this.limits.check(node, result, watchdog);
  }

  private spend(evaluation: Evaluation, operations: number): void {
    const budget = evaluation.turn.expressionBudget;
    evaluation.operations += operations;
    if (evaluation.operations <= budget)
      return evaluation.watchdog?.checkSize(evaluation.operations, MOST_OPERATIONS_HERE);
    throw new StateError(
      EXPRESSION_BUDGET,
      `${this.title} took more than ${budget} operations. Look for an endless recursion, or raise the expression budget.`,
    );
  }
}

const offloadedQueries = new LRUCache<string, Query>({ max: 100, memoMethod: (text) => new Query(text) });

export function evaluateQuery({ text, values, now, expressionBudget }: Offloaded): Promise<Json> {
  return offloadedQueries
    .memo(text)
    .evaluateWith(values, { now, expressionBudget, random: Math.random, uuid: randomUUID });
}

/** One operator or call can build a value of any size, which must not count as one operation. */
function sizeBuiltBy({ type, value }: QueryNode, result: unknown): number {
  if (type !== 'binary' && type !== 'function' && type !== 'apply' && type !== 'template') return 0;
  if (value === '..') return Array.isArray(result) ? result.length : 0;
  return typeof result === 'string' || Array.isArray(result) ? Math.floor(result.length / CHARACTERS_PER_OPERATION) : 0;
}

function textPartsOf(node: QueryNode): unknown[] {
  if (node.type === 'binary' && node.value === '&') return [node.lhs, node.rhs];
  return node.parts?.flatMap((part) => (typeof part === 'string' ? [] : [part.expression])) ?? [];
}

interface BuiltIn {
  implementation: (value: unknown, prettify?: boolean) => unknown;
}

let stringFunction: Promise<BuiltIn> | undefined;

/** JSONata's own `$string`, except that it refuses secrets. */
function guardedString(): Promise<BuiltIn> {
  stringFunction ??= loadJsonata()('$string')
    .evaluate(undefined)
    .then((builtIn: BuiltIn) => ({
      ...builtIn,
      implementation(value: unknown, ...rest: [prettify?: boolean]) {
        refuseSecrets(value, '$string');
        return builtIn.implementation(value, ...rest);
      },
    }));
  return stringFunction;
}

/** JSONata throws plain objects. */
function reasonOf(error: unknown): string {
  const hasMessage = typeof error === 'object' && error !== null && 'message' in error;
  return String(hasMessage ? error.message : error).replace(/\.$/, '');
}
