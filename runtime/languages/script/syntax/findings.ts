import type { Diagnostic } from '../../../base/diagnostics.ts';
import { describePlace, type Place } from '../syntax.ts';

/** Of each severity. More would help nobody, and a file that is no script would give one for each line. */
const MOST = 100;

/** Collects the diagnostics of one object. */
export class Findings {
  readonly diagnostics: Diagnostic[] = [];
  private readonly counts = { error: 0, unsupported: 0, warning: 0 };
  private readonly told = new Set<string>();

  constructor(private readonly object: string) {}

  get hasErrors(): boolean {
    return this.counts.error > 0;
  }

  get isFull(): boolean {
    return this.counts.error >= MOST;
  }

  add(severity: Diagnostic['severity'], code: string, { origin, line, column }: Place, text: string): void {
    if (this.counts[severity] >= MOST) return;
    // An include that is used twice has the same fault twice.
    const key = `${origin.file}:${line}:${column}:${text}`;
    if (this.told.has(key)) return;
    this.told.add(key);
    this.counts[severity]++;
    const message = origin.includedAt ? `${text} (Included at ${describePlace(origin.includedAt)}.)` : text;
    this.diagnostics.push({ object: this.object, file: origin.file, line, column, severity, code, message });
  }
}
