import type { JsonObject } from '../../base/json.ts';
import type { Cells, CommandId, Failure } from '../../driver/interpreter.ts';

/** Starts the names of the cells of the workflow's own script, and is the tag of its commands. */
export const SCRIPT_KEY = 'script/';
/** A workflow with a blocked task takes a restart here, since it has not ended. */
export const RESTART_MAILBOX = 'restart';

export type RestartRequest = { from?: string; variables?: JsonObject };

/** A task has none until all its predecessors have ended. */
export type TaskProgress = {
  /** Set once it has ended. */
  status?: number;
  /** It cannot go on by itself: it waits for a person or, if `halted`, has stopped the workflow. */
  hold?: 'blocked' | 'breakpoint' | 'halted';
  /** Why it is held, or why it failed. */
  error?: Failure;
  returnCode?: number;
  /** The run of its object, and how that ended. */
  runId?: string;
  result?: number;
  retries?: number;
};

/** Set once the workflow's own script has ended. */
export type FlowState = {
  format: 1;
  /** How many tasks have begun, and neither ended nor halted. */
  active: number;
  held: string[];
  /** Which branch the IF or FOREACH has chosen. */
  branch?: 'yes' | 'no';
  loop?: { next: number; count: number };
  restartListener?: CommandId;
  /** It waits for a command of its own, and no task may begin. */
  isBusy?: boolean;
};

const STATE = 'state ';

export const flowOf = (cells: Pick<Cells, 'get'>) => cells.get<FlowState>('flow');
export const stateOf = (cells: Pick<Cells, 'get'>, task: string) => cells.get<TaskProgress>(STATE + task);

export function setState(cells: Cells, task: string, state: TaskProgress | undefined): void {
  if (state) cells.set(STATE + task, state);
  else cells.delete(STATE + task);
}

export function changeFlow(cells: Cells, change: Partial<FlowState>): void {
  cells.set('flow', { ...flowOf(cells), ...change });
}
