import { SaxesParser } from 'saxes';
import { PackrunError, messageOf } from '../../base/errors.ts';
import { decodeInPieces } from '../../base/text.ts';

const ROOT = 'uc-export';
const DEEPEST = 100;
/** An export's root comes after its declaration and perhaps some comments. */
export const HEAD_BYTES = 16_384;

export class Element {
  readonly children: Element[] = [];
  text = '';

  constructor(
    readonly name: string,
    readonly attributes: Record<string, string>,
    /** Where its text begins. */
    public line: number,
  ) {}

  /** The elements at a path such as `JOBP/JobpStruct/task`, where `*` is any name. */
  all(path: string): Element[] {
    let found: Element[] = [this];
    for (const step of path.split('/')) {
      const below: Element[] = [];
      for (const { children } of found)
        for (const child of children) if (step === '*' || child.name === step) below.push(child);
      found = below;
    }
    return found;
  }

  /** An empty element if there is none, so that what an export leaves out reads as not set. */
  at(path: string): Element {
    return this.all(path)[0] ?? new Element('', {}, this.line);
  }

  /** An attribute, or else a child's text: the same settings are written in both ways. */
  get(name: string): string {
    return (this.attributes[name] ?? this.children.find((child) => child.name === name)?.text ?? '').trim();
  }

  /** Of a choice, which is written as `code|label`. */
  code(name: string): string {
    return this.get(name).split('|', 1)[0]!.trim();
  }

  has(flag: string): boolean {
    return this.get(flag) === '1';
  }

  count(name: string): number {
    return Math.trunc(Number(this.code(name))) || 0;
  }

  descendants(): Element[] {
    return this.children.flatMap((child) => [child, ...child.descendants()]);
  }
}

export function isExport(bytes: Uint8Array): boolean {
  const head = Buffer.from(bytes.subarray(0, HEAD_BYTES)).toString('latin1').replaceAll('\0', '');
  // The first element decides, so that a file which merely quotes an export is not taken for one.
  return /<([A-Za-z][\w.:-]*)/.exec(head.replace(/<!--.*?(-->|$)/gs, ''))?.[1] === ROOT;
}

const isIndentation = (text: string) => text.includes('\n') && text.trim() === '';

/** Calls `take` with each element at this depth, which is then forgotten. No entity but XML's own five is expanded. */
function parse(pieces: Iterable<string>, file: string, depth: number, take: (element: Element) => void): void {
  const parser = new SaxesParser();
  const open: Element[] = [];
  const refusal = (reason: string) => {
    const { line, column } = parser;
    const message = `The XML cannot be read: ${reason}`;
    const diagnostic = {
      object: file,
      file,
      line,
      column: column || 1,
      severity: 'error' as const,
      code: 'malformed-xml',
      message,
    };
    return new PackrunError('invalid', `${file}, line ${line}: ${message}`, { diagnostics: [diagnostic] });
  };
  // The indentation around a CDATA section is no part of the text.
  let hasSection: Element | undefined;
  const addText = (text: string) => {
    const element = open.at(-1);
    if (open.length > depth && !(element === hasSection && isIndentation(text))) element!.text += text;
  };
  const addSection = (text: string) => {
    if (open.length <= depth) return;
    const element = open.at(-1)!;
    if (element !== hasSection && isIndentation(element.text)) {
      element.line += element.text.split('\n').length - 1;
      element.text = '';
    }
    element.text += text;
    hasSection = element;
  };
  parser.on('error', (error) => {
    throw refusal(`${messageOf(error).replace(/^\d+:\d+: |\.$/g, '')}. Correct the file, or export it again.`);
  });
  parser.on('doctype', (declaration) => {
    if (declaration.includes('<!ENTITY'))
      throw refusal('it declares entities, which no export does. Remove its DOCTYPE.');
  });
  parser.on('opentag', ({ name, attributes }) => {
    const element = new Element(name, attributes, parser.line);
    if (open.length > depth) open.at(-1)!.children.push(element);
    if (open.push(element) > DEEPEST) throw refusal(`it is nested more than ${DEEPEST} deep, which no export is.`);
  });
  parser.on('closetag', () => {
    const element = open.pop()!;
    if (open.length === depth) take(element);
  });
  parser.on('text', addText);
  parser.on('cdata', addSection);

  let isFirst = true;
  for (const piece of pieces) {
    // XML forbids blank lines before the declaration, but editors and mail put them there.
    parser.write(isFirst ? piece.replace(/^(\s+)(<\?xml[^>]*>)/, '$2$1') : piece);
    isFirst = false;
  }
  parser.close();
}

export function readObjects(bytes: Uint8Array, file: string, take: (object: Element) => void): void {
  parse(decodeInPieces(bytes, file), file, 1, (element) => element.name === 'FolderStruct' || take(element));
}

/** A prompt set holds whole documents as text. Nothing if that is not well-formed. */
export function innerDocument({ text, line }: Element): Element | undefined {
  let root = new Element('', {}, line);
  try {
    if (text.trim() !== '') parse([text.trim()], '', 0, (element) => (root = element));
    return root;
  } catch (error) {
    if (error instanceof PackrunError) return undefined;
    throw error;
  }
}

/** An element's name cannot hold every character of a variable's: `CITYs.00` stands for `&CITY#`. */
export function variableOfElement(name: string): string {
  return `&${name.replace(/s\.0([0-5])/g, (_, index: string) => '#$§@[]'.charAt(Number(index)))}`;
}
