import type { Arguments } from '../run/arguments.ts';
import type { Machine } from '../run/machine.ts';
import type { Operands } from '../syntax.ts';
import type { Value } from '../values/numbers.ts';

/** What a function gives that has one value for `:SET` and several for `:FILL`. */
export interface Several {
  one?: Value;
  all: string[];
}

export type Run = (args: Arguments, machine: Machine) => Value | Several | void;

/** A form of an element that cannot run, though others can. */
export interface Limit {
  what: string;
  why: string;
  /** An argument that is left out, or not yet known, is `undefined`. */
  applies(args: (string | undefined)[]): boolean;
}

export interface Declaration {
  /** The parameters, as in `&array, start?, more?...`: `&` asks for a variable, and `?` makes it optional. */
  takes?: string;
  /** For the reference page. */
  does?: string;
  aliases?: string[];
  /** How a statement's operands are written, if not as a list. */
  form?: 'assignment' | 'setting' | 'text';
  /** It may start again after each reply, so it changes nothing before its last request. The compiler needs none. */
  run?: Run;
  /** Why it cannot run at all. */
  unsupported?: string;
  limit?: Limit;
  /** It may be written with an object type first. Tells whether an empty first argument stands for that. */
  takesType?: (operands: Operands) => boolean;
  gives?: 'sequence';
  /** The action that does its work. */
  action?: string;
  /** It runs even where a restart skips the lines around it. */
  steersRestart?: boolean;
  /** It came after the manual of version 10. */
  isLater?: boolean;
}

export interface Element extends Declaration {
  name: string;
  kind: 'statement' | 'function';
  chapter: string;
  parameters: { label: string; isOptional: boolean; isVariable: boolean }[];
  isVariadic: boolean;
}

/** A key may hold several names, with commas between them, that mean the same. */
export function chapter(title: string, table: Record<string, Declaration>): Element[] {
  return Object.entries(table).flatMap(([names, declaration]) => {
    const { takes = '' } = declaration;
    const parameters = (takes ? takes.split(', ') : []).map((written) => ({
      label: written.replace(/[&?.]/g, ''),
      isOptional: written.includes('?'),
      isVariable: written.startsWith('&'),
    }));
    return names.split(', ').map((name) => ({
      ...declaration,
      name,
      kind: name.startsWith(':') ? ('statement' as const) : ('function' as const),
      chapter: title,
      parameters,
      isVariadic: takes.endsWith('...'),
    }));
  });
}

/** Why a call cannot run, if it cannot. */
export function refusalOf(
  { name, unsupported, limit }: Element,
  args: () => (string | undefined)[],
): string | undefined {
  if (unsupported) return `${name} cannot run here. ${unsupported}`;
  return limit?.applies(args()) ? `${name} cannot run with ${limit.what}. ${limit.why}` : undefined;
}

/** What Automic gives for "nothing". It compares equal to an empty text. */
export const BLANK = ' ';

export const yesOrNo = (holds: boolean) => (holds ? 'Y' : 'N');
