import type { MessagePort } from 'node:worker_threads';
import type { ActionAnswer, ActionCall, ActionOutcome, ActionRequest } from '../../../actions/bundle.ts';

// Messages travel as JSON text, which is cheaper to pass than objects. A worker runs one call at a time, in order.

/** Counts the calls of one worker. */
export type Serial = number;

export type ToWorker =
  | { calls: [Serial, bundlePath: string, ActionCall][] }
  | { stop: Serial; reason: string }
  | { to: Serial; request: number; answer: ActionAnswer };

export type FromWorker =
  | [type: 'done', Serial, ActionOutcome, startedAt: number, ms: number]
  | [type: 'print' | 'log', Serial, text: string]
  | [type: 'ask', Serial, ActionRequest]
  | [type: 'beat', Serial];

/**
 * A shared word holds the serial of the next call that may start. The worker starts a call by advancing it; the pool takes
 * back the calls that wait behind a slow one by advancing it past them. So each call starts in one place only.
 */
export interface WorkerData {
  next: Int32Array;
  port: MessagePort;
}
