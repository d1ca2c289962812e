import type { Json, JsonObject } from '../base/json.ts';
import type { Command } from '../driver/interpreter.ts';
import type { RunSettings } from './settings.ts';

/** What the commands of this folder fail with: no such object or key, a wrong request, or a condition that is not met. */
export const NOT_FOUND = 'Packrun.NotFound';
export const INVALID = 'Packrun.Invalid';
export const CONFLICT = 'Packrun.Conflict';

/** An object as a file declares it. Its other fields are those of its kind, as in `VariableSpec`. */
export type Declaration = JsonObject & { kind: string; name: string; title?: string };

/** Replies with the `Declaration`. Without `kind`, it is the first object of that name. */
export function getObject(address: { kind?: string; name: string }): Command {
  return { name: 'object.get', input: address };
}

export type ObjectWrite = {
  object: Declaration;
  /**
   * `create` fails with `Packrun.Conflict` if the object exists. `merge` changes only the fields that are given, at any
   * depth, and removes those that are `null`; the object must exist. The default is `replace`.
   */
  mode?: 'create' | 'replace' | 'merge';
};

/** Checks and installs one object. Replies with its `Declaration`. */
export function putObject(write: ObjectWrite): Command {
  return { name: 'object.put', input: write };
}

/** Removes an object with all that it holds. Replies with `null`. */
export function removeObject(address: { kind: string; name: string }): Command {
  return { name: 'object.remove', input: address };
}

export type Launch = {
  target: string;
  input?: Json;
  /** Stands in for `input` if the target is a definition. An action would refuse fields that it does not know. */
  occasion?: Json;
  settings?: RunSettings;
};

/** Starts a run that is no child: it goes on whatever becomes of this one. Replies at once with `{ runId }`. */
export function launchRun(launch: Launch): Command {
  return { name: 'run.launch', input: launch };
}
