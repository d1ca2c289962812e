import type { Clock } from '../base/clock.ts';
import type { DueItem, Platform } from '../platform/ports.ts';
import type { Dispatch, Handler, Reply } from './handler.ts';
import type { Interpreter, Result } from './interpreter.ts';
import type { RunAddress, RunMeta } from './records.ts';
import type { Offload } from './scheduler.ts';

export interface DriverSettings {
  /** Transitions that one run may make. */
  transitionBudget: number;
  /** Transitions after which a run commits, and lets others have their turn. */
  transitionsPerTurn: number;
  /** Operations that one expression may take. */
  expressionBudget: number;
  /** Open runs that one tree may have below the children of its root. */
  treeLimit: number;
  /** How long a run is kept after its end. */
  retentionMs: number;
  /** How long a silent driver keeps its commands. */
  leaseMs: number;
  /** How often a driver that holds commands looks for what others have committed, such as a cancel. */
  pollMs: number;
  /** A timer this near is awaited in memory; a later one comes back through the queue. */
  lingerMs: number;
}

export const DAY_MS = 86_400_000;

/** Whoever hosts a driver calls `sweep` at least this often. */
export const SWEEP_INTERVAL_MS = 60_000;

export const DEFAULT_SETTINGS: DriverSettings = {
  transitionBudget: 1_000_000,
  transitionsPerTurn: 10_000,
  expressionBudget: 10_000_000,
  treeLimit: 10_000,
  retentionMs: 30 * DAY_MS,
  leaseMs: 60_000,
  pollMs: 500,
  lingerMs: 1000,
};

export interface CompiledPlan {
  interpreter: Interpreter;
  program: unknown;
  /** Differs between two programs of one text if the state of a run of one does not fit the other. */
  fingerprint?: string;
}

export interface ObservedRun extends RunAddress {
  meta: RunMeta;
  /** When the store may forget the run, once it has ended. */
  expiresAt?: number;
}

/** Keeps something outside a run in step with it. Calls are repeated after a crash, and may come late. */
export interface RunObserver {
  /** It was started or restarted. */
  begun?(run: ObservedRun): Promise<void>;
  /** It has begun a stage, be that its first or its end. The call comes before anyone is told of the commit. */
  staged?(run: ObservedRun): Promise<void>;
  ended?(run: ObservedRun): Promise<void>;
  /** It has ended, and is about to go on. `ended` may not have been called, and may now never be. */
  reopening?(run: ObservedRun): Promise<void>;
  /** A handler has made one try at a step. That is not committed yet, and a crash may skip this call. */
  tried?(dispatch: Dispatch, reply: Reply): void;
}

export interface DriverOptions {
  platform: Platform;
  compiled(namespace: string, plan: string): Promise<CompiledPlan>;
  /** The first handler of a name wins. */
  handlers: Handler[];
  /** Commands that need no handler, by name: each has this result once its time has come. */
  fixedResults?: ReadonlyMap<string, Result>;
  /** They hear of every run but the internal ones. */
  observers?: RunObserver[];
  /** An item that belongs to no run has fallen due. The call may be repeated, or be for a time that it no longer has. */
  onAlarm?: (item: DueItem) => Promise<void>;
  settings?: Partial<DriverSettings>;
  /** Commits starts and controls, hands nothing to a handler, and wakes another driver instead. */
  passive?: boolean;
  /** Names this driver in leases. No two drivers, living or dead, share one. */
  id?: string;
  /** Tells that a driver is dead, or has been given up for that, where the platform can know. */
  isGone?: (driverId: string) => boolean;
  /** True while the others may give this driver up for dead. It then takes no command, and begins none that it holds. */
  isCutOff?: () => boolean;
  /**
   * Given where versions of packrun run side by side: whether a newer driver is there to take what this one does not
   * understand. Without it, a command that has no handler fails its step.
   */
  hasNewerPeer?: () => boolean;
  /** True while other drivers may have had no chance to renew their leases, which then do not run out. */
  extendsLeases?: () => boolean;
  /** A figure that changes when another process has written to the store. While it stays, no run needs to be polled. */
  foreignWrites?: () => number;
  /** Changes when the store may have lost its last commits, as in a failover. Every run is then read anew. */
  storeEpoch?: () => string;
  /** Takes long expressions off the event loop. Only for a driver on the real clock. */
  offload?: Offload;
  clock?: Clock;
  random?: () => number;
  uuid?: () => string;
  /** Hears of faults that the driver outlives. */
  warn?: (message: string, cause: unknown) => void;
}

/** The options with their defaults filled in. */
export interface DriverContext extends Required<
  Omit<DriverOptions, 'handlers' | 'settings' | 'offload' | 'foreignWrites' | 'hasNewerPeer' | 'storeEpoch'>
> {
  hasNewerPeer?: () => boolean;
  storeEpoch?: () => string;
  foreignWrites?: () => number;
  offload?: Offload;
  handlers: ReadonlyMap<string, Handler>;
  settings: DriverSettings;
}
