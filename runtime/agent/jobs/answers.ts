import { wildcardMatcher } from '../../base/wildcards.ts';

export const ANSWER_COMMANDS = ['UC4_AUTO_ANSWER', 'UC4_AUTO_ANSWER_CLEAN', 'UC4_AUTO_ANSWER_TRACELEVEL'] as const;
export const EOF_ANSWER = '<EOF!>';

/** Names the file to which those commands add what they were called with. */
export const ANSWERS_VARIABLE = 'PACKRUN_ANSWERS';
const FIELD_END = '\x1f';
const RECORD_END = /\x1e(?:\r?\n)?/; // oxlint-disable-line no-control-regex

const TRACE_MATCHES = 1;
const TRACE_MISSES = 2;

const USAGE = {
  UC4_AUTO_ANSWER: { test: '[ $# -eq 2 ]', needs: 'a pattern and an answer. Put each in quotes' },
  UC4_AUTO_ANSWER_CLEAN: { test: '[ $# -eq 0 ]', needs: 'no arguments' },
  UC4_AUTO_ANSWER_TRACELEVEL: { test: 'case "$*" in [0-3]) ;; *) false ;; esac', needs: 'a level from 0 to 3' },
};

const BARE_EOF = /(\bUC4_AUTO_ANSWER[ \t]+(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|[^\s"']+)[ \t]+)<EOF!>/g;

/** Automic's manual writes this answer without quotes, where a shell would see redirections. */
export const withQuotedEof = (script: string) => script.replace(BARE_EOF, `$1"${EOF_ANSWER}"`);

/** A command's body, for a POSIX shell and for cmd. */
export function commandText(name: (typeof ANSWER_COMMANDS)[number]): { sh: string; cmd: string } {
  const { test, needs } = USAGE[name];
  const record = `printf '%s\\037%s\\037%s\\036' ${name} "\${1-}" "\${2-}" >> "$${ANSWERS_VARIABLE}"`;
  return {
    sh: `if ${test}; then ${record}; else echo "${name} takes ${needs}." >&2; (exit 2); fi`,
    cmd: [
      '@setlocal',
      '@set "first=%~1"',
      '@set "second=%~2"',
      '@setlocal EnableDelayedExpansion',
      `@>>"%${ANSWERS_VARIABLE}%" echo ${name}${FIELD_END}!first!${FIELD_END}!second!\x1e`,
    ].join('\r\n'),
  };
}

/** The automatic answers that are in effect at the line which a script has reached. */
export class Answers {
  private rules: { pattern: string; answer: string; matches: (prompt: string) => boolean }[] = [];
  private traceLevel = 0;
  private applied = 0;

  /** Takes the whole text of the file, and applies what is new in it. */
  update(text: string): void {
    const records = text.split(RECORD_END).slice(0, -1);
    for (const record of records.slice(this.applied)) {
      const [name, first = '', second = ''] = record.split(FIELD_END);
      if (name === 'UC4_AUTO_ANSWER_CLEAN') this.rules = [];
      else if (name === 'UC4_AUTO_ANSWER_TRACELEVEL') this.traceLevel = Number(first);
      else this.rules.push({ pattern: first, answer: second, matches: wildcardMatcher(first, { escapes: true }) });
    }
    this.applied = records.length;
  }

  /** The first answer that fits, with the trace of the search. A prompt matches with or without its outer blanks. */
  find(prompt: string, isHidden: () => boolean): { answer?: string; trace: string[] } {
    const trace: string[] = [];
    for (const { pattern, answer, matches } of this.rules) {
      const checked = `*** Pattern checked: "${pattern}"`;
      if (!matches(prompt) && !matches(prompt.trim())) {
        if (this.traceLevel & TRACE_MISSES) trace.push(`${checked}, no match`);
        continue;
      }
      if (this.traceLevel & TRACE_MATCHES) {
        trace.push(`${checked}, matched, answer generated: "${answer !== EOF_ANSWER && isHidden() ? '***' : answer}"`);
      }
      return { answer, trace };
    }
    return { trace };
  }
}
