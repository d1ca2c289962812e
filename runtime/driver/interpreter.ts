import type { Diagnostic } from '../base/diagnostics.ts';
import type { Json, JsonObject } from '../base/json.ts';

export interface Source {
  /** The definition's name. */
  name: string;
  /** Tells the syntax by its suffix, and appears in diagnostics. */
  file: string;
  text: string;
}

/** A language. It does no I/O, and takes time and randomness from the turn. */
export interface Interpreter<Program = unknown> {
  readonly language: string;
  /** Called once per definition and process. Gives a program unless a diagnostic is an error. */
  compile(source: Source): { program?: Program; diagnostics: Diagnostic[] };
  /**
   * Applies one event, and goes on until every path of the run waits, the run has finished or the turn is full.
   * A `PackrunError` refuses a control event and changes nothing. Any other exception counts as a bug in the
   * interpreter: nothing is committed, and the run stays resumable.
   */
  advance(program: Program, event: RunEvent, turn: Turn): void | Promise<void>;
  /** Takes a request from outside that changes how the run goes on. A `PackrunError` refuses it. */
  amend?(program: Program, request: Json, turn: Turn): void;
}

/** A step, and the indexes of the iterations around it, outermost first. */
export interface Site {
  step: string;
  item?: number[];
}

/** What a language tells the history, because no command shows it. */
export type Remark =
  /** An error that is no step's reply, with its step and item. */
  | { raised: Failure }
  /** What a skip has passed over. */
  | { skipped: Site };

/** In a reply, `step` and `item` are those of the command that has failed. */
export interface Failure {
  name?: string;
  message?: string;
  /** False when trying again cannot help. */
  retryable?: boolean;
  /** Where in its definition a run has failed. */
  step?: string;
  /** The indexes of the iterations around that step, outermost first. */
  item?: number[];
  /** One frame on each line, innermost first, with the author's files and lines. */
  stack?: string;
  cause?: Failure;
  /** For a cause: the child run whose error it is. */
  runId?: string;
}

/** The failure as one of this step, whatever place it had named. */
export function failureAt({ step: _step, item: _item, ...failure }: Failure, { step, item }: Partial<Site>): Failure {
  return step === undefined ? failure : item ? { ...failure, step, item } : { ...failure, step };
}

export type Result = { output: Json } | { error: Failure };

export type RunEvent =
  | { type: 'start'; input: Json }
  /** Comes once for each command, unless it was cancelled. */
  | { type: 'reply'; id: CommandId; tag: Json; result: Result; returnCode?: number }
  /** Comes after `continueLater`, once that turn is committed. Replies and controls may come before it. */
  | { type: 'continue' }
  | ControlEvent;

export type ControlEvent =
  /**
   * Comes only after a run failed, timed out or was cancelled. Its cells are as they were then, and all its commands
   * are cancelled. Goes on from where it stopped, or from the named step. The program may be a newer version.
   */
  | { type: 'restart'; from?: string; variables?: JsonObject }
  /**
   * Goes on as if a step had succeeded with `output`: one that is under way or, with `stopped`, the one at which the
   * run stopped (as for `restart`).
   */
  | { type: 'skip'; step?: string; output?: Json; stopped: boolean };

export type Outcome = (
  { status: 'succeeded' | 'skipped'; output: Json } | { status: 'failed' | 'timed_out' | 'cancelled'; error: Failure }
) & {
  returnCode?: number;
  /** How long the run was held up before its work began. That is no part of its runtime. */
  waitedMs?: number;
};

/**
 * While a command waits on this mailbox, a cancel does not end the run. It becomes that command's reply, as an error, so
 * that the language can clean up first.
 */
export const CANCEL_MAILBOX = 'cancel';

/** Unique within a run. */
export type CommandId = number;

export interface Command {
  /** Selects the handler, as in `action.invoke`. */
  name: string;
  input?: Json;
  /** Comes back with the reply. Keep it short: it is stored with every step. */
  tag?: Json;
  /** The step's name in the history. A command without one is not shown there. */
  step?: string;
  /** The indexes of the iterations around the step, outermost first. */
  item?: number[];
  /** For a step of a script. */
  line?: number;
  /** Counted from 1, when the language retries a step. */
  attempt?: number;
  /** Holds the command back until this time. */
  notBefore?: number;
  /** Where commands wait for room, a higher one goes first. The run's own priority overrides it. */
  priority?: number;
  /** The command has no handler, and its reply is the next thing posted to this mailbox of the run. */
  mailbox?: string;
}

/**
 * The run's state, as named cells of plain JSON. A commit stores only what changed, so keep apart what changes apart:
 * a cell for each iteration of a loop, say. Values are immutable. Replace a cell with a new value that shares its
 * unchanged parts with the old one; shared parts are not stored again.
 */
export interface Cells {
  // oxlint-disable-next-line typescript/no-unnecessary-type-parameters -- only the interpreter knows its cells' types
  get<T = Json>(key: string): T | undefined;
  set(key: string, value: unknown): void;
  delete(key: string): void;
  /** Takes time in proportion to the whole state: for control events only. */
  keys(): string[];
}

export interface RunInfo {
  namespace: string;
  runId: string;
  /** The definition's name. */
  name: string;
  startedAt: number;
  restarts: number;
  /** How long it has stood suspended, or ended before a restart. */
  pausedMs: number;
  /** What it was started with, beside its input. */
  context?: Json;
}

/** All that an interpreter can see and do. Nothing takes effect until the driver has committed it. */
export interface Turn {
  readonly run: RunInfo;
  readonly now: number;
  readonly cells: Cells;
  /** In [0, 1). */
  random(): number;
  /** A version 4 UUID that cannot be guessed. */
  uuid(): string;
  issue(command: Command): CommandId;
  /** Stops a command, whose reply then never comes. Does nothing if it has been answered. */
  cancel(id: CommandId): void;
  /** Adds a line to the run's report. */
  print(line: string): void;
  remark?(remark: Remark): void;
  /** Stores a value with the commit and not in the state, so that it costs later steps nothing. */
  archive(value: Json): void;
  /** All that the run has archived, oldest first. It reads the whole journal. */
  archived(): Promise<Json[]>;
  /**
   * Counts one transition against the run's budget. When that is used up it throws an error that the interpreter
   * must let pass, and the run fails with `Packrun.BudgetExceeded`.
   */
  spend(): void;
  /**
   * The turn has had its share of time, transitions or size. An interpreter with more to do then keeps that in its
   * cells, calls `continueLater` and returns.
   */
  readonly isFull: boolean;
  /** Asks for one `continue` event, however often it is called. The run's end withdraws the request. */
  continueLater(): void;
  /** Only where other work shares the event loop, and the clock is the real one. */
  readonly scheduler?: Scheduler;
  /** How many operations one expression may take. */
  readonly expressionBudget: number;
  /** Cancels all commands but these, as the run's end would. Gives the outcome as `finish` would store it. */
  stopWork?(outcome: Outcome, keep: CommandId[]): Outcome;
  /** Ends the run, and cancels the commands that are still open. */
  finish(outcome: Outcome): void;
}

/** Keeps work that cannot be split into turns from holding the event loop. Its promises reject when the turn is interrupted. */
export interface Scheduler {
  /** Has another thread do it. */
  offload(computation: Computation): Promise<Result>;
  /** Lets the event loop turn, if that is due. */
  pause(): Promise<null> | undefined;
}

/** A function of `runtime/languages/computations.ts`, and its input as plain data. */
export interface Computation {
  name: string;
  input: unknown;
}
