import { PackrunError } from '../../base/errors.ts';
import { whyNotJson } from '../../base/json-syntax.ts';
import { isObject, ownValue, type Json, type JsonObject } from '../../base/json.ts';
import { didYouMean } from '../../base/suggest.ts';
import type { Result } from '../../driver/interpreter.ts';

// The mock file of Step Functions Local. A test case travels with its definition, as a companion file that has the
// responses by the states' names. So only those who may run a definition of their own can mock one.

export const MOCKS_SUFFIX = '.mocks.json';
/** The variable in which Step Functions Local looks for the file. */
export const MOCK_FILE_VARIABLE = 'SFN_MOCK_CONFIG';

interface TextFile {
  file: string;
  text: string;
}

/** What a Task gets for some of its calls, which are counted from 0 in each run. */
export interface Mock {
  first: number;
  last: number;
  result: Result;
}

const invalid = (message: string) => new PackrunError('invalid', message);

function parse({ file, text }: TextFile): Json {
  try {
    return JSON.parse(text) as Json;
  } catch {
    throw invalid(`${file} is not valid JSON (${whyNotJson(text)}). Correct it.`);
  }
}

function objectAt(parent: Json | undefined, key: string, file: string, what = key): JsonObject {
  const found = isObject(parent) ? ownValue(parent, key) : undefined;
  if (isObject(found)) return found;
  const known = Object.keys(isObject(parent) ? parent : {});
  const advice = didYouMean(key, known) || (known.length > 0 ? ` It has ${known.slice(0, 10).join(', ')}.` : '');
  throw invalid(`The mock file ${file} has no ${what}.${advice}`);
}

/** The definition with one test case of a mock file. A file with just one state machine may name it as it likes. */
export function withTestCase<Definition extends { companions?: TextFile[] }>(
  definition: Definition,
  { machine, testCase, mocks }: { machine: string; testCase: string; mocks: TextFile },
): Definition {
  const { file } = mocks;
  const content = parse(mocks);
  const machines = objectAt(content, 'StateMachines', file);
  const [only, ...others] = Object.keys(machines);
  const name = only !== undefined && others.length === 0 ? only : machine;
  const cases = objectAt(objectAt(machines, name, file, `state machine "${name}"`), 'TestCases', file);
  const responses = Object.entries(objectAt(cases, testCase, file, `test case "${testCase}"`)).map(
    ([state, response]) => {
      if (typeof response !== 'string') throw invalid(`In ${file}, "${state}" must name one of the MockedResponses.`);
      return [state, objectAt(objectAt(content, 'MockedResponses', file), response, file, `response "${response}"`)];
    },
  );
  const companion = { file: testCase + MOCKS_SUFFIX, text: JSON.stringify(Object.fromEntries(responses)) };
  return { ...definition, companions: [companion] };
}

/** Reads the companion file. */
export function mocksIn(companion: TextFile): Map<string, Mock[]> {
  const content = parse(companion);
  const states = Object.keys(isObject(content) ? content : {});
  return new Map(states.map((state) => [state, mocksOf(state, objectAt(content, state, companion.file))]));
}

function mocksOf(state: string, response: JsonObject): Mock[] {
  const mocks = Object.entries(response).map(([calls, given]): Mock => {
    const [, first, last = first] = /^\s*(\d+)\s*(?:-\s*(\d+)\s*)?$/.exec(calls) ?? [];
    if (first === undefined || Number(last) < Number(first))
      throw invalid(
        `The mock of "${state}" has the key "${calls}". Give the number of a call, or a range as in "0-2".`,
      );
    const { Return, Throw } = isObject(given) ? given : ({} as JsonObject);
    const range = { first: Number(first), last: Number(last) };
    if (Return !== undefined && Throw === undefined) return { ...range, result: { output: Return } };
    if (Return !== undefined || !isObject(Throw) || typeof Throw.Error !== 'string')
      throw invalid(`The mock "${calls}" of "${state}" needs either a Return, or a Throw with an Error.`);
    const { Error: name, Cause = '' } = Throw;
    return {
      ...range,
      result: { error: { name, message: typeof Cause === 'string' ? Cause : JSON.stringify(Cause) } },
    };
  });
  mocks.sort((a, b) => a.first - b.first);
  const twice = mocks.find(({ first }, at) => at > 0 && first <= mocks[at - 1]!.last);
  if (twice) throw invalid(`The mock of "${state}" has two responses for call ${twice.first}. Remove one.`);
  return mocks;
}
