import type { Awaitable } from '../base/awaitable.ts';
import type { Json } from '../base/json.ts';
import type { Command, CommandId, Result } from './interpreter.ts';

/** Names one command of one run. */
export interface CommandAddress {
  namespace: string;
  runId: string;
  id: CommandId;
}

/** What a handler may know of the run that issued a command. */
export interface CommandScope {
  namespace: string;
  runId: string;
  /** Names what the run started with: its definition and packs. */
  plan: string;
  /** The definition's name. */
  name: string;
  /** How many runs lie above it. */
  depth: number;
  startedBy?: string;
  traceparent?: string;
}

/** One dispatch of a command to its handler. A command is dispatched again until it has a reply. */
export interface Dispatch extends CommandAddress, CommandScope {
  command: Command;
  /** The topmost run that waits for this one, or this one itself. */
  top: string;
  runStartedAt: number;
  /** The run's, or else the command's. */
  priority?: number;
  /** The run's, which its children get. */
  labels?: Record<string, string>;
  /** This driver has just committed the command, so nobody has been handed it before. */
  fresh?: boolean;
  /** It was committed with the deferral that its handler foresaw, and is dispatched for the first time. */
  isForeseen?: boolean;
  /** How often a driver has died or stopped with it. */
  losses?: number;
  /** The `memo` of the last deferral. */
  memo?: Json;
  /** What the control `send` has left for it. */
  message?: Json;
  /** This driver has stalled, and another may have taken the command over. Work that has not begun must wait. */
  readonly isInDoubt?: boolean;
  /** Aborts when the command is cancelled or taken over, or when this driver stops. */
  readonly signal: AbortSignal;
  /** Resolves when the work that this process has aborted for the run has ended. */
  othersStopped?(): Promise<unknown>;
}

/** What the history keeps of one try, beside its result. */
export interface Trace {
  startedAt?: number;
  /** How long the work itself took. */
  ms?: number;
  log?: string[];
  returnCode?: number;
  /** Set when the handler counts tries of its own. */
  attempt?: number;
  /** The agent that did the work. */
  agent?: string;
}

export interface Reply extends Trace {
  result: Result;
}

/** No reply yet, and no process needs to wait for it. */
export interface Deferral {
  /** When to dispatch the command again. With `null`, never: someone will deliver the reply. */
  until: number | null;
  memo?: Json;
  /** A try that failed and will be repeated, for the history. */
  failed?: Reply;
  /** The work goes on elsewhere, so the run counts as running. */
  working?: boolean;
  /** For those who ask why the step waits. */
  waitsFor?: string;
}

/** What a command needs of the process that carries it out. */
export interface Demand {
  /** How much that is, against the demands of others. */
  readonly share: number;
  /** Its commands take next to no time. */
  readonly isQuick?: boolean;
  /** Takes a place, if there is room. Gives a function that frees it. */
  take(namespace: string): (() => void) | undefined;
}

/** Carries out commands of one name. Every method is idempotent on the command's address. */
export interface Handler {
  readonly name: string;
  /** Its faults never suspend the run, since nobody would see that run and resume it. */
  readonly isRetriedForEver?: boolean;
  /** Rewrites a command before it is committed, to seal its secrets. Has no other effect. */
  prepare?(command: Command, scope: CommandScope): Awaitable<Command>;
  /** A command with a demand is queued until this process has room for it. */
  demandOf?(command: Command, scope: CommandScope): Awaitable<Demand | undefined>;
  /** How many commands of one run may be under way at once, in any process. The others are queued. */
  mostPerRun?(): Promise<number>;
  /**
   * A rejection is a fault of the platform, not of the step: the command is dispatched again after a pause, and a
   * fault that stays suspends the run.
   */
  handle(dispatch: Dispatch): Promise<Reply | Deferral>;
  /**
   * The deferral that `handle` will give for a new command, if that is all but certain. It is then stored by the commit
   * that issues the command, and needs none of its own. Only for a handler with `mostPerRun`.
   */
  foresee?(command: Command, scope: CommandScope): Promise<Deferral | undefined>;
  /** Turns a message about work that went on elsewhere into the command's answer, or into nothing if it is outdated. */
  receive?(dispatch: Dispatch, message: unknown): Promise<Reply | Deferral | undefined>;
  /** Stops work that goes on elsewhere. Work in this process is stopped by the dispatch's signal. */
  cancel?(dispatch: Dispatch): Promise<void>;
}

export function isReply(answer: Reply | Deferral): answer is Reply {
  return 'result' in answer;
}
