import type { Glimpse } from '../base/glimpse.ts';
import type { Json } from '../base/json.ts';
import type { Command, CommandId, Outcome, Result, RunEvent } from './interpreter.ts';
import type { Note } from './notes.ts';
import type { Patch } from './state/patch.ts';

// What the driver stores. Released data must open in every later version: add to these shapes, and change none.

export const JOURNAL_FORMAT = 2;

/** The `dueAt` of a command that has nothing to wait for. It stays in the past when the clock is set back. */
export const AT_ONCE = 1;

export interface RunAddress {
  namespace: string;
  runId: string;
}

export type Labels = Record<string, string>;

/** What a run is started with. */
export interface RunOrigin {
  name: string;
  plan: string;
  /** The command of another run that this one answers. */
  parent?: { runId: string; id: CommandId };
  /** How many runs lie above it. */
  depth?: number;
  /** The topmost of the runs that wait for it. Once that has ended, a cancel is on its way to this one. */
  top?: string;
  /** A user, or what has acted for one. A child has its parent's. */
  startedBy?: string;
  /** The W3C trace context of the request that started it, if that was traced. A child has its parent's. */
  traceparent?: string;
  /** For all its commands. A child has that of the command which started it. */
  priority?: number;
  /** A child has its parent's, and its own. */
  labels?: Labels;
  /** The run whose steps it undoes. */
  undoes?: string;
  /** packrun runs it for itself, so it is in no list, no statistics and no log. */
  isInternal?: boolean;
  /** What its language is told of the way that it was started. A child has none of its parent's. */
  context?: Json;
}

/** The item that lets the sweep find a run. */
export interface Marker {
  key: string;
  at: number;
}

/** A fault that is being retried. */
export interface Retry {
  failures: number;
  since: number;
  /** The time of the next try. */
  at: number;
  cause: string;
}

/** What lists can know of a run without asking it. A run is `waiting` when nothing is to happen in it for a while. */
export type Phase = 'active' | 'queued' | 'waiting' | 'suspended' | Outcome['status'];

/** A run's life in one phase, with one set of labels. */
export interface Stage {
  /** Goes up with each stage. */
  count: number;
  phase: Phase;
  before?: Phase;
}

export interface RunMeta extends RunOrigin {
  /** That of its first entry. Each record tells its own. */
  format: number;
  startedAt: number;
  /** Of its input. */
  glimpse?: Glimpse;
  /** Read it through `stageOf`. */
  stage?: Stage;
  restarts: number;
  nextId: CommandId;
  /** Transitions since the start or the last restart. */
  spent: number;
  /** What the last restart has left to be taken up. */
  reissues?: Reissue[];
  /** The interpreter has work left from a full turn. */
  continues?: boolean;
  /** It has been cancelled, and its language cleans up. */
  cleansUp?: true;
  outcome?: Outcome;
  endedAt?: number;
  suspended?: boolean;
  suspendedAt?: number;
  /** How long it has stood suspended or ended, before it went on or ended. */
  pausedMs?: number;
  /** The run that undoes, or last undid, its steps. */
  rolledBackBy?: string;
  /** Its `restarts` when that began. */
  rolledBackAfter?: number;
  /** It goes on, or may, on top of steps that have been undone. */
  warning?: string;
  /** A rollback has marked it after its end, so observers hear of that end again. */
  isMarkedLate?: boolean;
  /** The time of its last restart, and its `pausedMs` then. */
  restarted?: { at: number; pausedMs: number };
  /** The fault for which the driver has suspended the run. */
  fault?: string;
  /** Its last turn failed. Until the next try, its events are held. */
  retry?: Retry;
  /** That of the program that its cells belong to. */
  fingerprint?: string;
  /** Until when each driver may keep the commands that it holds. */
  leases?: Record<string, number>;
  marker?: Marker;
  /** Set while the run is young and small: its items then carry this expiry, and the store deletes them for free. */
  expiresAt?: number;
  /** Its items are being deleted. */
  expired?: boolean;
}

/** A command that has no reply yet. */
export interface OpenCommand extends Command {
  /** The entry that issued it. */
  seq: number;
  /** The driver that has handed it to its handler. */
  holder?: string;
  /** Counts the dispatches, so that a deferral from an earlier one is known as such. */
  round?: number;
  /** How often a driver has died or stopped with it. */
  losses?: number;
  /** When a driver should take it. With neither this nor a holder, it waits for a reply from outside. */
  dueAt?: number;
  /** It is due, and there is no room for it yet. */
  queued?: boolean;
  /** It counts towards its handler's `mostPerRun`. */
  admitted?: boolean;
  /** What its handler said that it waits for. */
  waitsFor?: string;
  memo?: Json;
  /** Its work goes on elsewhere. */
  working?: boolean;
  /** What the control `send` has left for its handler. */
  answer?: Json;
  /** News came while it was held, so its next deferral ends at once. */
  nudged?: boolean;
  /** All that is left is to tell its handler. */
  cancelled?: boolean;
  /** Its handler has thrown. */
  retry?: Retry;
  /** That of the command as it was issued, if its handler has rewritten it. */
  fingerprint?: string;
}

/** An event that the interpreter has yet to see. */
export type HeldEvent = Extract<RunEvent, { type: 'start' | 'reply' }>;

export interface Tables {
  cells: unknown;
  commands: OpenCommand;
  /** In order of arrival. */
  held: HeldEvent;
  /** What was posted before anything listened, by mailbox. */
  mail: Result[];
  /** The fingerprints of the controls that came with an idempotency key, by its hash. */
  receipts: string;
}

export type TableName = keyof Tables;
export const TABLE_NAMES = ['cells', 'commands', 'held', 'mail', 'receipts'] as const satisfies TableName[];

/** A list and not an object, since most keys are numbers, and an object with such keys is slow to build and write. */
export type TableChanges = [key: string, Patch][];

/** One commit: how the state changed, and what the history shows of it. */
export interface Entry extends Partial<Record<TableName, TableChanges>> {
  at: number;
  meta?: Patch;
  notes?: Note[];
  archive?: Json[];
}

export interface Snapshot {
  seq: number;
  meta: RunMeta;
  tables: { [Name in TableName]?: [string, Tables[Name]][] };
  report: string[];
  unreported: number;
}

/** A child's id starts with that of the run at the top of its tree. */
export function rootOf(runId: string): string {
  return runId.split('.', 1)[0] ?? runId;
}

/** The rollback of what it has done since its start or its last restart. */
export function currentRollback({ rolledBackBy, rolledBackAfter, restarts }: RunMeta): string | undefined {
  return rolledBackAfter === restarts ? rolledBackBy : undefined;
}

/** Format 1 had no flag, and began the name of such a run with a tab. */
export function isInternal(meta: RunMeta): boolean {
  return meta.isInternal ?? (meta.format === 1 && meta.name.startsWith('\t'));
}

/**
 * A command that has closed, and whose work has gone on without the run. If the interpreter issues its like again, that
 * gets the same id, so its handler finds the work and does not repeat it.
 */
export interface Reissue {
  /** The command's fingerprint, under the name that stored runs have. */
  likeness: string;
  id: CommandId;
  /** The last that it had. */
  attempt: number;
}
