import type { Diagnostic } from '../base/diagnostics.ts';
import type { Json, JsonObject } from '../base/json.ts';
import type { Interpreter, Source } from '../driver/interpreter.ts';
import type { ActionManifest } from '../packs/manifest.ts';
import type { Outline } from './outline.ts';

/** What a definition can refer to. */
export interface Surroundings {
  /** The action of that name, or a whole sentence on why there is none. */
  findAction(name: string): ActionManifest | string;
  hasDefinition(name: string): boolean;
  /** The inputs of the definition of that name, if it refuses all others. */
  inputsOfDefinition?(name: string): ActionManifest['input'] | undefined;
  /** A sentence on why the action of that name cannot run on Lambda, if it cannot. */
  whyOnAgent?(name: string): string | undefined;
  /** A sentence on what to install, if the AWS SDK's client for that service is missing. */
  lackOfClient?(service: string): string | undefined;
}

/** A definition with those that it includes. A run keeps them as they were at its start. */
export interface LinkedSource extends Source {
  companions?: Source[];
  /** The alias by which it was called, if not by its name. */
  alias?: string;
}

/** An interpreter whose definitions users write in files. */
export interface Language<Program = unknown> extends Interpreter<Program> {
  /**
   * As JSON, all of a program that the cells of a run refer to, such as the order of its instructions. A run that was
   * stored with another layout is suspended, so the layout of a released definition must not change.
   */
  layoutOf?(program: Program): unknown;
  /** In lower case, as in `.asl.json`. */
  readonly suffixes: readonly string[];
  /** Further names by which a definition is found, such as the ids of its processes. */
  aliasesOf?(source: Source): string[];
  /** The names of the actions that a program can call, as it writes them. A run pins their packs. */
  actionsOf(program: Program, surroundings?: Surroundings): string[];
  /** Gives a program the manifests of its actions, if it needs them to run. */
  bind?(program: Program, manifestOf: (action: string) => ActionManifest | undefined): void;
  /** The names of the definitions that it includes, and that are not among its companions. */
  lacking?(source: LinkedSource): string[];
  /** Automic's type for it, such as `SCRI` or `JOBS`. */
  typeOf?(program: Program): string;
  /** The inputs that it declares, for forms and clients. */
  inputsOf?(program: Program): ActionManifest['input'] | undefined;
  /**
   * A start is refused unless its input fits `inputsOf`. The run gets it in canonical form, with the defaults filled in
   * and the passwords sealed. Without this, a run may be given any input.
   */
  readonly hasStrictInputs?: true;
  /** The outputs that it declares, for the client's types and OpenAPI. */
  outputsOf?(program: Program): ActionManifest['output'] | undefined;
  /** What its author says that it does. */
  descriptionOf?(program: Program): string | undefined;
  /** Its steps for a run with this input. Without it, a forecast goes by whole runs alone. */
  outline?(program: Program, input: Json): Outline;
  /** Where a run can be blocked without ending: the mail that restarts it, perhaps from a named step. */
  unblock?(program: Program, variables: JsonObject, from?: string): { mailbox: string; output: Json };
  /** Finds what `compile` cannot know: unknown actions, and data that does not fit their manifests. */
  check(program: Program, surroundings: Surroundings): Diagnostic[];
}
