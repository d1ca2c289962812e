import type { Json } from '../../../base/json.ts';
import { LinearRegExp } from './linear-regexp.ts';
import { Scanner } from './scanner.ts';

// JSONPath as Step Functions reads it, which is the dialect of the Java library Jayway JsonPath.

export interface Path {
  text: string;
  /** `$`, `$$`, `$name`, and `@` inside a filter. */
  root: 'data' | 'context' | 'variable' | 'current';
  variable?: string;
  segments: Segment[];
  /** It names one value. Any other path gives the list of its matches. */
  definite: boolean;
}

export type Segment =
  | { kind: 'key'; key: string | number }
  | { kind: 'names'; names: string[] }
  | { kind: 'indexes'; indexes: number[] }
  | { kind: 'slice'; from?: number; to?: number }
  | { kind: 'filter'; filter: Filter }
  | { kind: 'wildcard' | 'descendants' | 'length' };

export type Operand = { path: Path } | { value: Json };

export type Filter =
  | { kind: 'and' | 'or'; filters: Filter[] }
  | { kind: 'not'; filter: Filter }
  | { kind: 'exists'; operand: Operand }
  | { kind: 'matches'; operand: Operand; pattern: LinearRegExp }
  | { kind: 'compare'; operator: string; left: Operand; right: Operand };

export const VARIABLE_NAME = /\p{ID_Start}\p{ID_Continue}*/uy;

/** Where a name after a dot ends depends on what surrounds the path. */
const NAME = {
  alone: /(?:\\.|[^.[\]()\s\\]| +(?=[^\s.[]))+/y,
  argument: /(?:\\.|[^.[\](),\s\\])+/y,
  filter: /(?:\\.|[^.[\](),\s\\=!<>&|])+/y,
};
type Setting = keyof typeof NAME;

const INTEGER = /-?\d+/y;
export const NUMBER = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\w-])/y;
const QUOTED = /'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"/sy;
const CONTROLS: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };
const OPERATOR = /[=!]==?|[<>]=?|(?:nin|in|subsetof|anyof|noneof|contains|size|empty)\b/y;

export function parsePath(text: string): Path {
  const scanner = new Scanner(text);
  const path = readPath(scanner, 'alone');
  scanner.skipSpaces();
  if (!scanner.atEnd) scanner.fail('"." or "["');
  return path;
}

export function readPath(scanner: Scanner, setting: Setting): Path {
  const start = scanner.position;
  const root = readRoot(scanner, setting);
  const segments: Segment[] = [];
  for (;;) {
    if (scanner.take('[')) {
      segments.push(readBracket(scanner));
    } else if (scanner.take('.')) {
      if (scanner.take('.')) segments.push({ kind: 'descendants' });
      if (!scanner.sees('[')) segments.push(readDotted(scanner, setting));
    } else {
      break;
    }
  }
  const definite = segments.every(
    ({ kind }, at) => kind === 'key' || kind === 'length' || (kind === 'names' && at === segments.length - 1),
  );
  return { text: scanner.text.slice(start, scanner.position), ...root, segments, definite };
}

function readRoot(scanner: Scanner, setting: Setting): Pick<Path, 'root' | 'variable'> {
  if (setting === 'filter' && scanner.take('@')) return { root: 'current' };
  if (scanner.take('$$')) return { root: 'context' };
  if (!scanner.take('$')) scanner.fail('"$"');
  const variable = scanner.match(VARIABLE_NAME);
  return variable === undefined ? { root: 'data' } : { root: 'variable', variable };
}

function readDotted(scanner: Scanner, setting: Setting): Segment {
  if (scanner.take('*')) return { kind: 'wildcard' };
  if (scanner.take('length()')) return { kind: 'length' };
  return { kind: 'key', key: unescape(scanner.match(NAME[setting]) ?? scanner.fail('a field name')) };
}

function readBracket(scanner: Scanner): Segment {
  scanner.skipSpaces();
  const segment = readSelector(scanner);
  scanner.expect(']');
  return segment;
}

function readSelector(scanner: Scanner): Segment {
  if (scanner.take('*')) return { kind: 'wildcard' };
  if (scanner.take('?')) return { kind: 'filter', filter: readGroup(scanner) };
  if (scanner.match(/\(\s*@\.length\s*-\s*/y)) {
    const key = -(readInteger(scanner) ?? scanner.fail('a number'));
    scanner.expect(')');
    return { kind: 'key', key };
  }

  const name = readQuoted(scanner);
  if (name !== undefined) {
    const names = [name];
    while (scanner.takeSpaced(',')) names.push(readQuoted(scanner) ?? scanner.fail('a quoted name'));
    return names.length === 1 ? { kind: 'key', key: name } : { kind: 'names', names };
  }

  const first = readInteger(scanner);
  if (scanner.takeSpaced(':')) return { kind: 'slice', from: first, to: readInteger(scanner) };
  if (first === undefined) return scanner.fail('an index, a quoted name, "*" or "?"');
  const indexes = [first];
  while (scanner.takeSpaced(',')) indexes.push(readInteger(scanner) ?? scanner.fail('an index'));
  return indexes.length === 1 ? { kind: 'key', key: first } : { kind: 'indexes', indexes };
}

function readGroup(scanner: Scanner): Filter {
  scanner.expect('(');
  const filter = scanner.nested(() =>
    readChain(scanner, 'or', () => readChain(scanner, 'and', () => readTest(scanner))),
  );
  scanner.expect(')');
  return filter;
}

function readChain(scanner: Scanner, kind: 'and' | 'or', readPart: () => Filter): Filter {
  const first = readPart();
  const filters = [first];
  while (scanner.takeSpaced(kind === 'and' ? '&&' : '||')) filters.push(readPart());
  return filters.length === 1 ? first : { kind, filters };
}

function readTest(scanner: Scanner): Filter {
  if (scanner.takeSpaced('!')) return { kind: 'not', filter: scanner.nested(() => readTest(scanner)) };
  if (scanner.sees('(')) return readGroup(scanner);

  const left = readOperand(scanner);
  if (scanner.takeSpaced('=~')) {
    const literal = scanner.match(/\/(?:\\.|[^/\\])*\//y) ?? scanner.fail('a /pattern/');
    const pattern = new LinearRegExp({ source: literal.slice(1, -1), flags: scanner.match(/[ims]*/y) ?? '' });
    return { kind: 'matches', operand: left, pattern };
  }
  const operator = scanner.match(OPERATOR);
  if (operator === undefined) return { kind: 'exists', operand: left };
  scanner.skipSpaces();
  return { kind: 'compare', operator, left, right: readOperand(scanner) };
}

function readOperand(scanner: Scanner): Operand {
  return scanner.sees('@') || scanner.sees('$') ? { path: readPath(scanner, 'filter') } : { value: readValue(scanner) };
}

function readValue(scanner: Scanner): Json {
  if (scanner.takeSpaced('[')) {
    const items: Json[] = [];
    if (scanner.take(']')) return items;
    do items.push(scanner.nested(() => readValue(scanner)));
    while (scanner.takeSpaced(','));
    scanner.expect(']');
    return items;
  }
  const number = scanner.match(NUMBER);
  if (number !== undefined) return Number(number);
  const quoted = readQuoted(scanner);
  if (quoted !== undefined) return quoted;
  // Step Functions takes an unquoted word for text.
  const word = scanner.match(/[^\s()[\],&|=!<>'"]+/y) ?? scanner.fail('a value');
  return word === 'null' ? null : word === 'true' ? true : word === 'false' ? false : word;
}

function readInteger(scanner: Scanner): number | undefined {
  const digits = scanner.match(INTEGER);
  return digits === undefined ? undefined : Number(digits);
}

function readQuoted(scanner: Scanner): string | undefined {
  const quoted = scanner.match(QUOTED);
  return quoted?.slice(1, -1).replace(/\\(?:u([\da-fA-F]{4})|(.))/gs, (_, code: string | undefined, char: string) => {
    return code ? String.fromCharCode(parseInt(code, 16)) : (CONTROLS[char] ?? char);
  });
}

function unescape(text: string): string {
  return text.replace(/\\(.)/gs, '$1');
}

/** The keys of a path that only steps into fields and elements. */
export function keysOf(path: Path): (string | number)[] | undefined {
  const keys = path.segments.flatMap((segment) => (segment.kind === 'key' ? [segment.key] : []));
  return keys.length === path.segments.length ? keys : undefined;
}
