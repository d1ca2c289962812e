import type { Json, JsonObject } from '../base/json.ts';
import type { Command } from '../driver/interpreter.ts';

export const VARIABLE_TYPES = ['text', 'number', 'boolean', 'date', 'time', 'timestamp'] as const;
export type VariableType = (typeof VARIABLE_TYPES)[number];

export const MOST_COLUMNS = 5;

/** The key that stands in where none is given. */
export const DEFAULT_KEY = '*';

export type Scalar = string | number | boolean;

/** The declaration of a `variable` object. */
export type VariableSpec = {
  /** Of the first column; the others hold text. The default is `text`. */
  type?: VariableType;
  /** What reading a key that is not there does. The default is `empty`. */
  missing?: 'empty' | 'error';
  min?: number;
  max?: number;
  maxLength?: number;
  upperCase?: boolean;
  /** Written at install, for the keys that have no value then. */
  values?: Record<string, Scalar | Scalar[]>;
};

/** `value` is the first of `values`, or `null` if the key is not there. A number too long for JSON is a text. */
export type Row = { key: string; value: Scalar | null; values: Scalar[] };
export type RowPage = { items: Row[]; cursor?: string };

export type RowAddress = { name: string; key?: string };

export type RowWrite = RowAddress & {
  /** One value, or a list that replaces all columns. */
  value: Scalar | Scalar[];
  /** Sets only this column, counted from 1. */
  column?: number;
  /** Compare-and-set: the first column, or all columns, as they must be now. With `null`, the key must not be there. */
  expected?: Scalar | Scalar[] | null;
};

/** Replies with a `Row`. */
export function getVariable(address: RowAddress): Command {
  return { name: 'variable.get', input: address };
}

/** Replies with the new `Row`, or fails with `Packrun.Conflict` if `expected` does not hold. */
export function putVariable(write: RowWrite): Command {
  return { name: 'variable.put', input: write };
}

/** Deletes one key or, with `all`, every key. Replies with `{ deleted }`, their number. */
export function deleteVariable(deletion: RowAddress & { all?: boolean }): Command {
  return { name: 'variable.delete', input: deletion };
}

export type RowQuery = { name: string; prefix?: string; cursor?: string; limit?: number };

/** Replies with a `RowPage`, in the order of the keys' code points. A page may be short and still have a cursor. */
export function listVariable(query: RowQuery): Command {
  return { name: 'variable.list', input: query };
}

/**
 * Replies with an object of all the variables that this run, or the run `runId`, sees: its own, and those of the runs
 * above it that it has not set itself. With `own`, only its own.
 */
export function getRunVariables(query: { runId?: string; own?: boolean } = {}): Command {
  return { name: 'run-variables.get', input: query };
}

export type RunVariableWrite = {
  values: JsonObject;
  /** Publishes them to the run above, or to the topmost. A run with none above it gets them itself. */
  to?: 'self' | 'parent' | 'top';
};

/** Replies with `null`. */
export function setRunVariables(write: RunVariableWrite): Command {
  return { name: 'run-variables.set', input: write };
}

/** Stands for a secret where a `password` input is given. */
export function secretReference(name: string): Json {
  return { $secret: name };
}

/** Replies with a sealed reference, which opens as the secret's value wherever an action or a job is given it. */
export function getSecret(name: string): Command {
  return { name: 'secret.get', input: { name } };
}
