import type { Page } from './pages.ts';

/** A block of code, with what the comments above it say. CONTRIBUTING.md explains them. */
export interface Block {
  page: string;
  line: number;
  language: string;
  text: string;
  before: string[];
  after: string[];
  replacements: { shown: string; used: string }[];
  /** Without commands, the whole block is left to that test. */
  testedIn: { path: string; commands: string[] }[];
  saveAs?: string;
  partOf?: string;
  isOutput?: boolean;
}

type Marker = [pattern: RegExp, apply: (block: Block, first: string, second: string) => unknown];

const quotedIn = (text: string) => text.split('`').filter((_, index) => index % 2 === 1);

const MARKERS: Marker[] = [
  [/^before:\s(.+)$/s, (block, commands) => block.before.push(commands)],
  [/^after:\s(.+)$/s, (block, commands) => block.after.push(commands)],
  [/^replace (\S+) with (.+)$/, (block, shown, used) => block.replacements.push({ shown, used })],
  [/^tested in (\S+)(?:: (`.+`))?$/, (block, path, list) => block.testedIn.push({ path, commands: quotedIn(list) })],
  [/^file: (\S+)$/, (block, name) => (block.saveAs = name)],
  [/^prettier-ignore$/, () => undefined],
  [/^output$/, (block) => (block.isOutput = true)],
  [/^(\S+\.\w+)$/, (block, path) => (block.partOf = path)],
];

function mark(block: Block, comment: string): void {
  for (const [pattern, apply] of MARKERS) {
    const match = pattern.exec(comment);
    if (match) return void apply(block, match[1] ?? '', match[2] ?? '');
  }
  throw new Error(`${block.page}:${block.line}: "${comment}" is no marker. CONTRIBUTING.md lists them.`);
}

export function blocksOf(page: Page): Block[] {
  const blocks: Block[] = [];
  let comments: string[] = [];
  for (const { type, value = '', lang, position } of page.nodes) {
    if (type === 'code') {
      const block: Block = {
        page: page.path,
        line: position.start.line,
        language: lang ?? '',
        text: `${value}\n`,
        before: [],
        after: [],
        replacements: [],
        testedIn: [],
        saveAs: /^# ([\w.-]+\.\w+)\n/.exec(value)?.[1],
      };
      for (const comment of comments) mark(block, comment);
      blocks.push(block);
    }
    const comment = type === 'html' && /^<!--(.*)-->$/s.exec(value)?.[1];
    comments = comment ? [...comments, comment.trim()] : [];
  }
  return blocks;
}
