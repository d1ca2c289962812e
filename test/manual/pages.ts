import { readFileSync, readdirSync } from 'node:fs';
import type { ParserOptions } from 'prettier';
import { parsers } from 'prettier/plugins/markdown';
import { packagePath } from '../../runtime/base/locations.ts';

/** What is needed here of a Markdown syntax tree. */
export interface Node {
  type: string;
  children?: Node[];
  value?: string;
  lang?: string | null;
  url?: string;
  position: { start: { line: number } };
}

export interface Page {
  /** From the repository's root. */
  path: string;
  /** All of its tree, in the order of the text. */
  nodes: Node[];
}

export function flatten(node: Node): Node[] {
  return [node, ...(node.children ?? []).flatMap(flatten)];
}

export async function parsePage(path: string, text: string): Promise<Page> {
  return { path, nodes: flatten(await parsers.markdown.parse(text, {} as ParserOptions)) };
}

export function readManual(): Promise<Page[]> {
  const inDocs = readdirSync(packagePath('docs'), { recursive: true, encoding: 'utf8' }).map((name) => `docs/${name}`);
  const paths = [...readdirSync(packagePath()), ...inDocs].filter((path) => path.endsWith('.md'));
  return Promise.all(paths.map((path) => parsePage(path, readFileSync(packagePath(path), 'utf8'))));
}
