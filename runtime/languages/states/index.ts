import type { Language } from '../language.ts';
import { bind } from './bind.ts';
import { check } from './check/index.ts';
import { compile } from './compile/definition.ts';
import { TEXT } from './expressions/settings.ts';
import { outline } from './outline.ts';
import { layoutOf, type Program } from './program.ts';
import { advance } from './run/advance.ts';

/** The Amazon States Language, in JSON or YAML. */
export const statesLanguage: Language<Program> = {
  language: 'states',
  suffixes: ['.asl.json', '.asl.yaml', '.asl.yml'],
  compile,
  advance,
  bind,
  check(program, surroundings) {
    bind(program, (name) => {
      const found = surroundings.findAction(name);
      return typeof found === 'string' ? undefined : found;
    });
    return check(program, surroundings);
  },
  inputsOf: ({ inputs }) => inputs,
  descriptionOf: ({ document }) => TEXT.read(document.fields?.get('Comment')?.value ?? null),
  hasStrictInputs: true,
  outline,
  layoutOf: ({ root }) => layoutOf(root),
  actionsOf({ states }) {
    const resources = [...states.values()].flatMap((state) => (state.type === 'Task' ? [state.resource] : []));
    return [...new Set(resources.filter(({ kind }) => kind === 'action').map(({ name }) => name))];
  },
};
