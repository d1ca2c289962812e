import { ownValue, type Json } from '../../../base/json.ts';
import { nearest } from '../../../base/suggest.ts';
import { ExpressionSyntaxError } from '../errors.ts';
import { argumentProblem, countPlaces, countProblem, FORMAT, INTRINSICS, type Intrinsic } from './intrinsics.ts';
import { NUMBER, parsePath, readPath, type Path } from './path-syntax.ts';
import { Scanner } from './scanner.ts';

/** What a field whose name ends in `.$` holds. */
export type Term =
  | { kind: 'literal'; value: Json }
  | { kind: 'path'; path: Path }
  | { kind: 'call'; name: string; intrinsic: Intrinsic; args: Term[] };

export function parsePathOrCall(text: string): Term {
  if (text.startsWith('$')) return { kind: 'path', path: parsePath(text) };
  const scanner = new Scanner(text);
  scanner.skipSpaces();
  const call = readCall(scanner, 'a path, which starts with "$", or a function such as States.Format(…)');
  scanner.skipSpaces();
  if (!scanner.atEnd) scanner.fail('nothing more');
  return call;
}

function readCall(scanner: Scanner, expected: string): Term {
  const name = scanner.match(/[\w.]+(?=\s*\()/y) ?? scanner.fail(expected);
  const intrinsic = ownValue(INTRINSICS, name);
  if (!intrinsic) {
    const match = nearest(name, Object.keys(INTRINSICS));
    throw new ExpressionSyntaxError(`there is no function ${name}${match ? `; the nearest is ${match}` : ''}`);
  }

  const args: Term[] = [];
  scanner.expect('(');
  if (!scanner.takeSpaced(')')) {
    do args.push(scanner.nested(() => readArgument(scanner, name === FORMAT && args.length === 0)));
    while (scanner.takeSpaced(','));
    scanner.expect(')');
  }
  return { kind: 'call', name, intrinsic, args };
}

function readArgument(scanner: Scanner, isTemplate: boolean): Term {
  if (scanner.sees('$')) return { kind: 'path', path: readPath(scanner, 'argument') };
  if (scanner.sees("'")) {
    const text = (scanner.match(/'(?:\\.|[^'\\])*'/sy) ?? scanner.fail('a closing quote for the text')).slice(1, -1);
    // States.Format must still tell an escaped brace from a place for a value.
    return { kind: 'literal', value: isTemplate ? text : text.replace(/\\(['{}\\])/g, '$1') };
  }
  const number = scanner.match(NUMBER);
  if (number !== undefined) return { kind: 'literal', value: Number(number) };
  const word = scanner.match(/(?:true|false|null)\b/y);
  if (word !== undefined) return { kind: 'literal', value: word === 'null' ? null : word === 'true' };
  return readCall(scanner, "an argument: a path, a number, a 'text' or a function");
}

/** What would make a term's calls fail whatever the data. Step Functions finds these only when it gets there. */
export function problemsOf(term: Term): string[] {
  if (term.kind !== 'call') return [];
  const problem = callProblem(term.name, term.intrinsic, term.args);
  return [...(problem ? [`in ${term.name}, ${problem}`] : []), ...term.args.flatMap(problemsOf)];
}

function callProblem(name: string, intrinsic: Intrinsic, args: Term[]): string | undefined {
  const miscount = countProblem(intrinsic, args.length);
  if (miscount) return miscount;
  for (const [at, argument] of args.entries()) {
    const problem = argument.kind === 'literal' && argumentProblem(intrinsic, at, argument.value);
    if (problem) return problem;
  }
  const [template] = args;
  if (name !== FORMAT || template?.kind !== 'literal' || typeof template.value !== 'string') return undefined;
  const places = countPlaces(template.value);
  return places === args.length - 1 ? undefined : `the template has ${places} {} for ${args.length - 1} values`;
}
