import { parseTree, type Node as JsonNode, type ParseError } from 'jsonc-parser';
import { jsonProblem } from '../../../base/json-syntax.ts';
import type { Json } from '../../../base/json.ts';
import { loadYaml } from '../libraries.cjs';

/** A value in a definition, and where it is written. */
export interface Node {
  value: Json;
  offset: number;
  /** Where its name is written, if it is a field. */
  keyOffset?: number;
  /** How an unquoted number or boolean of YAML is written. */
  written?: string;
  fields?: Map<string, Node>;
  items?: Node[];
}

export class DocumentError extends Error {
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

const DEEPEST = 200;
/** Twice what Step Functions takes. */
const MOST_CHARACTERS = 2_000_000;
/** The YAML parser needs some hundred bytes for each. */
const MOST_YAML_TOKENS = 400_000;
/** Aliases can make a small YAML file stand for billions of values. */
const MOST_VALUES_BY_ALIAS = 100_000;

export const isYaml = (file: string) => /\.ya?ml$/i.test(file);

export function parseDocument(file: string, text: string): Node {
  if (text.length > MOST_CHARACTERS)
    throw new DocumentError(`The file has over ${MOST_CHARACTERS} characters. Split it.`, 0);
  if (text.trim() === '') throw new DocumentError('The file is empty. A definition needs StartAt and States.', 0);
  if (text.trimStart().startsWith('```'))
    throw new DocumentError('The file is in a Markdown code fence. Remove the ``` lines.', 0);
  try {
    // A space in place of a byte-order mark would indent YAML's first line; the YAML parser skips the mark itself.
    return isYaml(file) ? parseYaml(text.replace(/\r(?!\n)/g, '\n')) : parseJson(text.replace(/^\uFEFF/, ' '));
  } catch (error) {
    throw error instanceof RangeError ? tooDeep(0) : error;
  }
}

function tooDeep(offset: number): DocumentError {
  return new DocumentError(`The definition is nested more than ${DEEPEST} levels deep.`, offset);
}

function arrayNode(items: Node[], offset: number): Node {
  return { value: items.map(({ value }) => value), offset, items };
}

function objectNode(entries: [name: string, keyOffset: number, node: Node][], offset: number): Node {
  const fields = new Map<string, Node>();
  for (const [name, keyOffset, node] of entries) {
    if (fields.has(name)) throw new DocumentError(`"${name}" is given twice. Remove or rename one.`, keyOffset);
    fields.set(name, { ...node, keyOffset });
  }
  return { value: Object.fromEntries(entries.map(([name, , { value }]) => [name, value])), offset, fields };
}

function scalarNode(value: unknown, offset: number): Node {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return { value, offset };
  if (typeof value === 'number' && Number.isFinite(value)) return { value, offset };
  throw new DocumentError('JSON cannot hold this value. Put it in quotes.', offset);
}

function parseJson(text: string): Node {
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { disallowComments: true });
  const [first] = errors;
  if (first || !tree) {
    const reason = first ? jsonProblem(text, first) : 'value expected';
    const isPlaceholder = first && text.startsWith('${', first.offset);
    const remedy = reason.includes('comments')
      ? ' Use a Comment field, or YAML.'
      : isPlaceholder
        ? ' Fill in this placeholder with --set.'
        : '';
    throw new DocumentError(`This is not valid JSON: ${reason}.${remedy}`, first?.offset ?? 0);
  }

  const convert = ({ type, offset, value, children = [] }: JsonNode, depth: number): Node => {
    if (depth > DEEPEST) throw tooDeep(offset);
    if (type === 'array')
      return arrayNode(
        children.map((item) => convert(item, depth + 1)),
        offset,
      );
    if (type !== 'object') return scalarNode(value, offset);
    const entries = children.map((property): [string, number, Node] => {
      const [key, field] = property.children as [JsonNode, JsonNode];
      return [String(key.value), key.offset, convert(field, depth + 1)];
    });
    return objectNode(entries, offset);
  };
  return convert(tree, 0);
}

/** The lexer alone keeps nothing, so it can look at any text. */
function refuseOversizedYaml(text: string): void {
  let [tokens, depth] = [0, 0];
  for (const token of new (loadYaml().Lexer)().lex(text)) {
    if (token === '[' || token === '{') depth++;
    if (token === ']' || token === '}') depth--;
    if (depth > DEEPEST) throw tooDeep(0);
    if (++tokens > MOST_YAML_TOKENS)
      throw new DocumentError(`The YAML has over ${MOST_YAML_TOKENS} tokens. Split it.`, 0);
  }
}

function parseYaml(text: string): Node {
  const yaml = loadYaml();
  if (text.length > MOST_YAML_TOKENS / 4) refuseOversizedYaml(text);
  const document = yaml.parseDocument(text, { prettyErrors: false, uniqueKeys: false, schema: 'core' });
  const problem = document.errors[0] ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
  if (problem) {
    const [offset] = problem.pos;
    if (problem.code === 'MULTIPLE_DOCS')
      throw new DocumentError('A file holds one definition. Move this one to a file of its own.', offset);
    const reason = text.startsWith('{%', offset - 1) ? 'a JSONata expression must be in quotes' : problem.message;
    throw new DocumentError(`This is not valid YAML: ${reason}.`, offset);
  }

  // The library's own look-up walks the whole document for each alias.
  const anchors = new Map<string, unknown>();
  const targets = new Map<unknown, unknown>();
  yaml.visit(document, {
    Node(_, node) {
      if (yaml.isAlias(node)) targets.set(node, anchors.get(node.source));
      else if (node.anchor) anchors.set(node.anchor, node);
    },
  });

  let valuesByAlias = 0;
  const convert = (node: unknown, near: number, depth: number, isAliased: boolean): Node => {
    const offset = (yaml.isNode(node) ? node.range?.[0] : undefined) ?? near;
    if (depth > DEEPEST) throw tooDeep(offset);
    if (isAliased && ++valuesByAlias > MOST_VALUES_BY_ALIAS) {
      throw new DocumentError(`Aliases stand for more than ${MOST_VALUES_BY_ALIAS} values. Use fewer.`, offset);
    }
    const inner = (child: unknown, at = offset) => convert(child, at, depth + 1, isAliased);
    if (yaml.isAlias(node)) {
      const target = targets.get(node);
      if (!target) throw new DocumentError(`No anchor &${node.source} comes before this alias.`, offset);
      return convert(target, offset, depth + 1, true);
    }
    if (yaml.isSeq(node))
      return arrayNode(
        node.items.map((item) => inner(item)),
        offset,
      );
    if (yaml.isScalar(node)) {
      const { value, source, tag } = node;
      const isGuessed = !tag && (typeof value === 'number' || typeof value === 'boolean');
      if (isGuessed && isTooLarge(source ?? '', value)) return { value: source!, offset };
      return isGuessed ? { ...scalarNode(value, offset), written: source } : scalarNode(value, offset);
    }
    if (!yaml.isMap(node)) return scalarNode(null, offset);

    const entries = node.items.map(({ key, value }): [string, number, Node] => {
      const name = inner(key);
      if (typeof name.value === 'object')
        throw new DocumentError('A field name must be text. Put it in quotes.', name.offset);
      return [name.written ?? String(name.value), name.offset, inner(value, name.offset)];
    });
    return objectNode(withMerges(entries), offset);
  };
  return convert(document.contents, 0, 0, false);
}

/** An id or a commit's hash can look like a number that JSON cannot hold. */
function isTooLarge(written: string, value: unknown): boolean {
  if (value === Infinity) return /^\d+(e\d+)?$/i.test(written);
  return /^-?[1-9]\d{15,}$/.test(written) && !Number.isSafeInteger(value);
}

/** YAML's `<<` lends a map the fields that it does not have itself. */
function withMerges(entries: [string, number, Node][]): [string, number, Node][] {
  const merged = entries.filter(([name]) => name !== '<<');
  const names = new Set(merged.map(([name]) => name));
  for (const [, offset, node] of entries.filter(([name]) => name === '<<')) {
    for (const { fields } of node.items ?? [node]) {
      if (!fields) throw new DocumentError('"<<" takes a map, or a list of maps.', offset);
      for (const [name, field] of fields) {
        if (!names.has(name)) merged.push([name, field.keyOffset ?? offset, field]);
        names.add(name);
      }
    }
  }
  return merged;
}
