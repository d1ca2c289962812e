import type { Diagnostic } from '../../base/diagnostics.ts';

export interface PaneProps {
  file: string;
  /** A pane holds its own text. For another one, it is made anew. */
  initial: string;
  /** The text that was last checked, and what was found in it. */
  checked?: { text: string; diagnostics: Diagnostic[] };
  /** The line to go to. A new object each time. */
  sought?: { line: number };
  onChange: (text: string) => void;
}
