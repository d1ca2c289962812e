import type { z } from 'zod';
import type { Declaration } from '../../commands/objects.ts';
import type { ActionManifest } from '../../packs/manifest.ts';

export interface Problem {
  /** Leads from the object to the field that is wrong. */
  path: (string | number)[];
  /** Whole sentences: the cause and the remedy. */
  message: string;
  /** The default is `error`. */
  severity?: 'warning';
}

/** What the name of a target stands for. */
export interface Meanings {
  /** The action that a target means, unless it means a definition. */
  findAction(target: string): ActionManifest | undefined;
  /** The inputs of a definition that refuses all others. */
  inputsOf(definition: string): Promise<ActionManifest['input'] | undefined>;
  /** The names of a definition's steps, if its language knows them before a run. */
  stepsOf(definition: string): Promise<string[] | undefined>;
  /** The text of a definition. */
  textOf(definition: string): Promise<string | undefined>;
}

/** What is installed, with what is being installed laid over it. */
export interface CheckContext extends Meanings {
  find<Spec>(kind: string, name: string): Promise<(Declaration & Spec) | undefined>;
  /** Whether an action or a definition has this name. */
  canRun(target: string): boolean;
  now(): number;
  hasSecret(name: string): Promise<boolean>;
  /** The names in a pack's object mean that pack's own first. */
  seenBy?(object: Declaration): Meanings;
}

/** A kind of object that files declare. Every method is idempotent. */
export interface ObjectKind<Spec = unknown, Context = unknown> {
  /** The fields beside `kind`, `name` and `title`. It only checks: the object is stored as it was written. */
  schema: z.ZodType<Spec>;
  /** It grants access, so only an admin may add, change or remove one, and no run. */
  isForAdmins?: true;
  /** Whether a field that the schema leaves open is text, so that YAML's `3.10` stays as it was typed. */
  isText?(object: Declaration & Spec, path: Problem['path'], written: string): boolean;
  /** Finds what the schema cannot, in an object that has passed it. */
  check?(object: Declaration & Spec, known: CheckContext): Problem[] | Promise<Problem[]>;
  /** What to store, if not all of it. */
  stored?(object: Declaration & Spec): Declaration;
  /** Called after the object has been stored. With `keepsPause`, what it owns stays paused. */
  installed?(context: Context, object: Declaration & Spec, options?: { keepsPause: boolean }): Promise<void>;
  /** Called before the object is removed, to delete what it holds. It may refuse. */
  removing?(context: Context, object: Declaration & Spec): Promise<void>;
  /** Called after the object has been removed. */
  removed?(context: Context, name: string): Promise<void>;
}

/** By name, in the order in which they are installed. */
export type Kinds<Context = unknown> = Record<string, ObjectKind<unknown, Context>>;
