import type { Diagnostic } from '../../../base/diagnostics.ts';
import type { Source } from '../../../driver/interpreter.ts';
import type { Node } from './document.ts';

export const PLACEHOLDER = /\$\{[A-Za-z_][\w.-]*(?:::\w+)?\}/;

/** The `${…}` in a text that a deployment tool fills in. */
export function placeholderIn({ value }: Node): string | undefined {
  return typeof value === 'string' ? PLACEHOLDER.exec(value)?.[0] : undefined;
}

/** The place of a field's name, for a finding about the field rather than its value. */
export function nameOf(node: Node): Node {
  return { value: null, offset: node.keyOffset ?? node.offset };
}

/** Collects the findings about one definition. */
export class Report {
  private readonly findings = new Map<string, Omit<Diagnostic, 'file' | 'line' | 'column'> & { offset: number }>();

  private readonly unfilled = new Set<number>();

  constructor(private readonly source: Source) {}

  /** Dropped for a value with a placeholder, since nobody knows yet what it will be. */
  error(at: Node, code: string, message: string): void {
    if (placeholderIn(at)) this.unfilled.add(at.offset);
    else this.add('error', at, code, message);
  }

  /** Whether a value is wrong with its placeholder left in. */
  needsValue({ offset }: Node): boolean {
    return this.unfilled.has(offset);
  }

  add(
    severity: Diagnostic['severity'],
    { offset }: Node,
    code: string,
    message: string,
    object = this.source.name,
  ): void {
    this.findings.set(`${offset} ${message}`, { object, offset, severity, code, message });
  }

  /** What is unsupported about this value no longer matters. */
  excuse(node: Node): void {
    for (const [key, { offset, severity }] of this.findings)
      if (offset === node.offset && severity === 'unsupported') this.findings.delete(key);
  }

  /** In the order of the file. */
  diagnostics(): Diagnostic[] {
    const { file, text } = this.source;
    const lineBreaks = text.matchAll(/\r\n|\r|\n/g);
    let lineBreak = lineBreaks.next().value;
    let line = 1;
    let lineStart = 0;
    return [...this.findings.values()]
      .sort((a, b) => a.offset - b.offset)
      .map(({ object, offset, ...finding }) => {
        for (; lineBreak && lineBreak.index < offset; lineBreak = lineBreaks.next().value) {
          line++;
          lineStart = lineBreak.index + lineBreak[0].length;
        }
        return { object, file, line, column: offset - lineStart + 1, ...finding };
      });
  }
}
