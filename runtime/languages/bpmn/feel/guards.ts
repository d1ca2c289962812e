import { LONGEST_SEARCHED_TEXT, type Watchdog } from '../../offloading.ts';
import { EXPRESSION_BUDGET, ProcessError } from '../errors.ts';
import { loadFeel, loadRe2 } from '../libraries.cjs';

// The FEEL library has no budget, reads the real clock and uses JavaScript's patterns. These stand in for all three.

export interface Bounds {
  now: number;
  expressionBudget: number;
}

/** What one pass through a loop counts against the budget: the library copies its context for each. */
const PASS = 20;
/** A filter is counted before it begins, and nothing interrupts it. */
const MOST_PASSES_HERE = 5000;

/** The expression with a counting call around all that repeats. Throws if it is not FEEL. */
export function withGuards(text: string): string {
  const edits: [at: number, insert: string, drop?: number][] = [];
  const wrap = (part: { from: number; to: number } | null, guard = '__count') =>
    part && edits.push([part.from, ` ${guard}(`], [part.to, ') ']);

  loadFeel()
    .parseExpression(text, {}, undefined)
    .iterate({
      enter({ node, name, type, from }) {
        if (type.isError) {
          throw new Error(from < text.length ? `"${text.slice(from, from + 20)}" is not expected` : 'it ends too soon');
        }
        const dots = name === 'IterationContext' ? node.getChild('..') : null;
        if (dots) edits.push([dots.from, ',', 2]);
        if (name === 'IterationContext') wrap(node, dots ? '__range' : '__count');
        if (name === 'FunctionBody') wrap(node);
        if (name === 'ForExpression') wrap(node.lastChild);
        if (name === 'FilterExpression') wrap(node.firstChild);
      },
    });
  return edits
    .sort((a, b) => a[0] - b[0])
    .reduceRight((rest, [at, insert, drop = 0]) => rest.slice(0, at) + insert + rest.slice(at + drop), text);
}

export function builtIns({ now, expressionBudget }: Bounds, watchdog?: Watchdog): Record<string, unknown> {
  const { parseDate, parseDateTime } = loadFeel();
  let spent = 0;
  function spend(passes: number): void {
    if ((spent += PASS * passes) > expressionBudget) {
      throw new ProcessError(
        EXPRESSION_BUDGET,
        `An expression took more than ${expressionBudget} operations. Move the work into an action, or raise PACKRUN_EXPRESSION_BUDGET.`,
      );
    }
    watchdog?.checkSize(spent / PASS, MOST_PASSES_HERE);
    watchdog?.checkTime();
  }
  function isText(input: unknown): input is string {
    if (typeof input === 'string') watchdog?.checkSize(input.length, LONGEST_SEARCHED_TEXT);
    return typeof input === 'string';
  }
  const time = () => new Date(now).toISOString();
  return {
    __count: feelFunction(['value'], (value) => (spend(Array.isArray(value) ? value.length : 1), value)),
    __range: feelFunction(['from', 'to'], (from, to) => {
      if (typeof from !== 'number' || typeof to !== 'number') return null;
      const length = Math.floor(Math.abs(to - from)) + 1;
      spend(length);
      return Array.from({ length }, (_, index) => from + Math.sign(to - from) * index);
    }),
    now: feelFunction([], () => parseDateTime(time())),
    today: feelFunction([], () => parseDate(time().slice(0, 10))),
    matches: feelFunction(['input', 'pattern', 'flags'], (input, pattern, flags) =>
      isText(input) ? (patternOf(pattern, flags)?.matcher(input).find() ?? null) : null,
    ),
    replace: feelFunction(['input', 'pattern', 'replacement', 'flags'], (input, pattern, replacement, flags) =>
      isText(input) && typeof replacement === 'string'
        ? (patternOf(pattern, flags)?.matcher(input).replaceAll(replacement) ?? null)
        : null,
    ),
    split: feelFunction(['string', 'delimiter'], (text, delimiter) =>
      isText(text) ? (patternOf(delimiter)?.split(text, -1) ?? null) : null,
    ),
  };
}

function feelFunction(names: string[], body: (...values: unknown[]) => unknown) {
  return Object.assign(body, { $args: names });
}

function patternOf(pattern: unknown, flags?: unknown) {
  if (typeof pattern !== 'string') return undefined;
  return loadRe2().RE2JS.compile(typeof flags === 'string' && flags ? `(?${flags})${pattern}` : pattern);
}
