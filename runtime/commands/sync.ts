import type { Command } from '../driver/interpreter.ts';

/** Applies if all its conditions hold, and then makes its changes. */
export type SyncRule = {
  when?: { state?: string; below?: number; above?: number; equals?: number };
  state?: string;
  value?: number;
  add?: number;
};

/** The declaration of a `sync` object: a preset, or states and actions. */
export type SyncSpec = {
  mutex?: true;
  semaphore?: number;
  /** A new object is in `state`, or else in the first of these. */
  states?: string[];
  state?: string;
  value?: number;
  /** Of an action's rules, the first that applies is used. If none does, the action is not possible. */
  actions?: Record<string, SyncRule | SyncRule[]>;
};

/** How a run or a step uses a sync object. With no action named, they are `acquire`, `release` and `release`. */
export type SyncUse = {
  name: string;
  start?: string;
  /** Applied when the work has succeeded. */
  end?: string;
  /** Applied when it has ended in any other way. */
  abort?: string;
  /** What to do when `start` is not possible. The default is `wait`. */
  else?: 'wait' | 'abort' | 'skip';
};

/** Names the mutex, which nobody declares, that keeps the runs of one schedule apart. */
export const SCHEDULE_MUTEX = 'schedule:';

export function actionsOf({ start, end, abort }: SyncUse): Pick<SyncUse, 'start' | 'end' | 'abort'> {
  return (start ?? end ?? abort) === undefined
    ? { start: 'acquire', end: 'release', abort: 'release' }
    : { start, end, abort };
}

export type SyncStatus = {
  name: string;
  state: string;
  value: number;
  /** The ids of runs, the waiters in their order. */
  holders: string[];
  waiters: string[];
};

/** Replies with a `SyncStatus`. */
export function getSync(name: string): Command {
  return { name: 'sync.get', input: { name } };
}

/** Replies with the `SyncStatus` and `applied`, which is false if the action is not possible now. Never waits. */
export function applySync(name: string, action: string): Command {
  return { name: 'sync.apply', input: { name, action } };
}

/**
 * Makes a run that has not ended, by default this one, use a sync object. Until `start` has been applied, its steps
 * under way go on and it begins no other. Replies with `null`.
 */
export function attachSync(attachment: SyncUse & { runId?: string }): Command {
  return { name: 'sync.attach', input: attachment };
}
