import type { Prompt, ScriptObject, TabName } from './object.ts';
import type { Numeric, Operator } from './values/numbers.ts';

/** The text that a line came from, and the `:INCLUDE` that brought it in. */
export interface Origin {
  object: string;
  file: string;
  includedAt?: Place;
}

export interface Place {
  origin: Origin;
  line: number;
  column: number;
}

export type Comparator = '=' | '<>' | '<' | '>' | '<=' | '>=' | 'between';

export interface Comparison {
  left: Expression;
  comparator: Comparator;
  values: Expression[];
}

export interface VariableReference {
  kind: 'variable';
  /** In upper case, without the `&`. */
  name: string;
  index?: Expression;
  column: number;
}

export type Expression =
  | { kind: 'text'; text: string }
  /** A text in which variables are replaced. */
  | { kind: 'template'; text: string; column: number }
  | { kind: 'number'; text: string; value: Numeric }
  | VariableReference
  | { kind: 'arithmetic'; operator: Operator; left: Expression; right: Expression }
  /** Gives `Y` if any comparison holds, and otherwise `N`. */
  | { kind: 'condition'; comparisons: Comparison[] }
  /** What an earlier instruction of the same statement computed. */
  | { kind: 'result'; slot: number };

/** An argument that was left out is `undefined`. */
export type Operands = (Expression | undefined)[];

/** As in `line 3 of LIB, included at line 7 of MAIN`. */
export function describePlace({ origin, line }: Place): string {
  const here = `line ${line} of ${origin.object}`;
  return origin.includedAt ? `${here}, included at ${describePlace(origin.includedAt)}` : here;
}

/** The line of the object's own file. Inside an include, that of the `:INCLUDE`. */
export function ownLine({ origin, line }: Place): number {
  return origin.includedAt ? ownLine(origin.includedAt) : line;
}

/** A place as the frames of a stack: itself, and then each `:INCLUDE` that leads to it. */
export function framesOf({ origin, line, column }: Place): string {
  const frame = `at ${origin.object} (${origin.file.split(/[/\\]/).at(-1)}:${line}:${column})`;
  return origin.includedAt ? `${frame}\n${framesOf(origin.includedAt)}` : frame;
}

/** The text of an operand that is the same in every run. */
export function constantOf(operand: Expression | undefined): string | undefined {
  return operand?.kind === 'text' || operand?.kind === 'number' ? operand.text : undefined;
}

/**
 * No expression holds a call: each call is an instruction of its own. So an instruction that has to wait can start
 * again from its beginning when the reply has come, and a position in a script is one number.
 */
export type InstructionOf<Called> = { place: Place } & (
  | { op: 'call'; element: Called; operands: Operands; slot: number }
  | { op: 'keep'; value: Expression; slot: number }
  | { op: 'set'; variable: VariableReference; value: Expression; holdsSequence: boolean }
  | { op: 'jump'; target: number }
  | { op: 'unless'; condition: Expression; target: number }
  /** Begins a `:PROCESS` loop, whose `next` follows it. */
  | { op: 'open'; handle: Expression }
  | { op: 'next'; target: number }
  | { op: 'data'; value: Expression }
  | { op: 'fail'; message: string }
  /** Comes first, and takes over the variables of the runs above. */
  | { op: 'inherit' }
  /** Follows it in an object that has the attribute `AGENT_GROUPS`. */
  | { op: 'agents' }
  /** Stands before and behind the process of a time event. If that is due again, it waits, and jumps there. */
  | { op: 'event'; target: number }
  /** Does the object's own work, between its process and its post-process script. */
  | { op: 'work' }
);

export interface ProgramOf<Called> {
  object: ScriptObject;
  type: string;
  instructions: InstructionOf<Called>[];
  /** Where each script starts. */
  entries: Partial<Record<TabName, number>>;
  /** Where `:EXIT 0` goes on: the `work` instruction. */
  workAt: number;
  /** Of a time event: the end of its process, where `:EXIT 0` goes on instead. */
  eventAt?: number;
  /** The fields of its prompt sets. */
  prompts: Record<string, Prompt>;
  /** It or one of its prompt sets has the attribute `PLACEHOLDERS`. */
  hasPlaceholders: boolean;
  /** Includes and prompt sets that were not there when it was compiled. */
  missing: { name: string; place: Place; isOptional: boolean }[];
  /** The actions that it calls, and the element that needs each. */
  actions: { name: string; element: string; place: Place }[];
}

/** What the machine knows of an element. The element itself knows the machine. */
export interface Signature {
  name: string;
  parameters: { label: string }[];
}
