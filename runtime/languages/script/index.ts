import type { Outcome } from '../../driver/interpreter.ts';
import type { Language, LinkedSource } from '../language.ts';
import { checkScript } from './check.ts';
import { readObject, type ScriptObject } from './object.ts';
import { layoutOf, type Program } from './program.ts';
import { advanceScript } from './run/runner.ts';
import { startInputsOf } from './start-inputs.ts';
import { compileObject } from './syntax/compiler.ts';

/** `own` stands in for the source's text, where that holds more than a script. */
export function compileScript(source: LinkedSource, own = readObject(source)) {
  const includes = new Map<string, ScriptObject>();
  for (const companion of source.companions ?? []) includes.set(companion.name.toUpperCase(), readObject(companion));
  includes.set(source.name.toUpperCase(), own);
  return compileObject(own, (name) => includes.get(name.toUpperCase()));
}

const MENTIONS = /^(?::[ \t]*INC(?:LUDE)?\b|!packrun[ \t]+attribute[ \t]+PROMPTSETS[ \t]*:?=)(.*)$/gim;
const PLAIN_NAMES = /^[\w.@$#, \t-]*[^\W_][ \t]*$/;

/** The includes and prompt sets that are not among the companions. `compile` is needed only where a name is not plain. */
export function lackingIn(source: LinkedSource, compile: () => { missing: string[] }): string[] {
  const sources = [source, ...(source.companions ?? [])];
  const mentions = sources.flatMap(({ text }) => Array.from(text.matchAll(MENTIONS), (match) => match[1]!));
  if (!mentions.every((mention) => PLAIN_NAMES.test(mention))) return compile().missing;
  const known = new Set(sources.map(({ name }) => name.toUpperCase()));
  return mentions.flatMap((mention) => mention.match(/[^\s,]+/g)!).filter((name) => !known.has(name.toUpperCase()));
}

/** Automic's script language. */
export const scriptLanguage: Language<Program> = {
  language: 'script',
  suffixes: ['.uc4'],
  compile: (source) => compileScript(source),
  check: checkScript,
  lacking: (source) => lackingIn(source, () => compileScript(source)),
  actionsOf: ({ actions }) => [...new Set(actions.map(({ name }) => name))],
  layoutOf,
  typeOf: ({ type }) => type,
  inputsOf: startInputsOf,
  advance(program, event, turn) {
    const finish = (outcome: Outcome | undefined) => outcome && turn.finish(outcome);
    const progress = advanceScript(program, event, turn);
    return progress instanceof Promise ? progress.then(finish) : finish(progress);
  },
};
