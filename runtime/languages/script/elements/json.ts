import { inexactNumberIn } from '../../../../actions/values/numbers.ts';
import { messageOf } from '../../../base/errors.ts';
import { isDeeperThan, isObject, type Json } from '../../../base/json.ts';
import { ExpressionSyntaxError, StateError } from '../../states/errors.ts';
import { parsePath } from '../../states/expressions/path-syntax.ts';
import { findHere, searchFor } from '../../states/expressions/paths.ts';
import { ScriptError } from '../errors.ts';
import type { Arguments } from '../run/arguments.ts';
import type { Machine } from '../run/machine.ts';
import { gather } from '../run/sequences.ts';
import { chapter } from './element.ts';

const DEEPEST = 500;
const TOKEN = /"(?:[^"\\]+|\\.)*"|-?\d[\d.eE+-]*/g;

const textOf = (value: Json) => (typeof value === 'string' ? value : JSON.stringify(value));

function parse(text: string): Json {
  try {
    const value = JSON.parse(text) as Json;
    if (isDeeperThan(value, DEEPEST)) throw new Error(`It is nested more than ${DEEPEST} deep.`);
    if (inexactNumberIn(text) === undefined) return value;
    // A long id must keep its digits, and to a script it is a text anyway.
    const isInexact = (token: string) => !token.startsWith('"') && inexactNumberIn(token) !== undefined;
    return JSON.parse(text.replace(TOKEN, (token) => (isInexact(token) ? `"${token}"` : token))) as Json;
  } catch (error) {
    throw new ScriptError(`U0045334 The text is not valid JSON. ${messageOf(error)}`);
  }
}

/** What the JSONPath in the second argument selects from the document in the first. */
function matchesOf(args: Arguments, machine: Machine): Json[] {
  const text = args.text(0);
  machine.work += text.length >> 4;
  const input = parse(text);
  const written = args.text(1);
  try {
    const path = parsePath(written);
    const scope = { turn: machine.turn, variable: () => undefined, context: () => ({}) };
    const found = machine.compute(
      () => findHere(path, input, scope),
      () => searchFor(path, input, scope),
    );
    return found === undefined ? [] : path.definite ? [found] : (found as Json[]);
  } catch (error) {
    // An error from another thread comes as a `ScriptError`.
    if (!(error instanceof ExpressionSyntaxError || error instanceof StateError || error instanceof ScriptError))
      throw error;
    throw new ScriptError(`U0045342 The JSONPath cannot be used: ${error.message}`);
  }
}

export const JSON_FUNCTIONS = chapter('JSON', {
  JSON_GET_VALUE: {
    isLater: true,
    takes: 'json, path',
    does: 'The one plain value that a JSONPath selects.',
    run(args, machine) {
      const [value, ...more] = matchesOf(args, machine);
      if (value === undefined) throw new ScriptError(`The path ${args.text(1)} selects nothing.`);
      if (more.length === 0 && (typeof value !== 'object' || value === null)) return textOf(value);
      throw new ScriptError(`The path ${args.text(1)} selects more than one plain value. Use JSON_TO_PROCESS.`);
    },
  },
  JSON_TO_PROCESS: {
    isLater: true,
    takes: 'json, path, mode?',
    does: 'A data sequence of each `VALUE` that a JSONPath selects, or of the `KEYS` of an object.',
    gives: 'sequence',
    limit: { what: 'the mode PATH', why: 'Ask for the values.', applies: ([, , mode = '']) => /^PATH$/i.test(mode) },
    run: (args, machine) =>
      gather(machine, () => {
        const matches = matchesOf(args, machine);
        if (args.keyword(2, ['VALUE', 'KEYS']) === 'VALUE') return { rows: matches.map(textOf) };
        if (matches.every(isObject)) return { rows: matches.flatMap((match) => Object.keys(match)) };
        throw new ScriptError('U0045350 In the mode KEYS, the path must select an object.');
      }),
  },
});
