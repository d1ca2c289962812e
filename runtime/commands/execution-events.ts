import { isLongerThan, type Json } from '../base/json.ts';
import { hideSealed } from '../base/sealed.ts';
import type { CommandId } from '../driver/interpreter.ts';

// What an execution stores for the Step Functions API. Released data must open: add to these shapes, and change none.

/** An event of GetExecutionHistory, as a run archives it. The run's own end is not among them, but takes an id. */
export type ExecutionEvent = {
  type: string;
  id: number;
  previousEventId: number;
  details?: Record<string, Json | undefined>;
  /** The name of the iteration of a distributed Map whose history it belongs to. */
  of?: string;
  /** Its `parameters` are the input of this command, which has its passwords sealed. */
  command?: CommandId;
};

/** The largest input or output of Step Functions. */
export const LARGEST_PAYLOAD = 262_144;

/** A value as an event holds it. One that AWS could not hold is left out. */
export function payload(field: string, value: Json): Record<string, Json> {
  const truncated = isLongerThan(value, LARGEST_PAYLOAD);
  return { ...(!truncated && { [field]: JSON.stringify(hideSealed(value)) }), [`${field}Details`]: { truncated } };
}

export type Counts = { running: number; succeeded: number; failed: number; aborted: number; total: number };

/** One run of a distributed Map. Its cell stays after it has ended. */
export interface MapRun {
  /** The run's id and a number. */
  id: string;
  label: string;
  thread: string;
  status: 'RUNNING' | 'SUCCEEDED' | 'FAILED' | 'ABORTED';
  startedAt: number;
  stoppedAt?: number;
  redrives: number;
  redrivenAt?: number;
  maxConcurrency: number;
  toleratedFailureCount?: number;
  toleratedFailurePercentage?: number;
  executions: Counts;
  items: Counts;
  /** The command that waits for a `MapRunUpdate`. */
  listener?: CommandId;
}

export type MapRunUpdate = Partial<
  Pick<MapRun, 'maxConcurrency' | 'toleratedFailureCount' | 'toleratedFailurePercentage'>
>;

export const MAP_RUN_PREFIX = 'map-run ';

/** Names its cell, and the mailbox and tag of its listener. */
export const mapRunKey = (id: string) => MAP_RUN_PREFIX + id;

/** What TestState asks of a run, as the `trial` of its context. The run then ends with its first state. */
export type TrialRequest = {
  variables?: Record<string, Json>;
  /** Stands for the context object. */
  context?: Record<string, Json>;
  mock?: { output: Json } | { error: { name?: string; message?: string } };
  retryCount?: number;
  failedIterations?: number;
  /** Stands for what a Map's ItemReader reads. */
  items?: Json[];
};

export const TRIAL_CELL = 'trial';

export interface TrialReport {
  /** By the names of TestState's inspection data. */
  seen: Record<string, Json>;
  status?: 'SUCCEEDED' | 'RETRIABLE' | 'CAUGHT_ERROR';
  nextState?: string;
  error?: { name?: string; message?: string };
  errorDetails?: { retryIndex?: number; retryBackoffIntervalSeconds?: number; catchIndex?: number };
  /** The request does not fit what the state has found. */
  refusal?: string;
}
