import type { Json } from '../base/json.ts';
import type { Command } from '../driver/interpreter.ts';

export const ACTIVITY_OFFER = 'activity.offer';
export const NO_SUCH_ACTIVITY = 'Packrun.NoSuchActivity';

export type ActivityOffer = { activity: string; token: string; input: Json; at: number };

/** Keeps a task in the queue of an activity until the command is cancelled. It has no reply but an error. */
export function offerActivityTask(offer: ActivityOffer): Command {
  return { name: ACTIVITY_OFFER, input: offer };
}

/** Replies with the name of the one worker that has taken the task, or with `null`. */
export function awaitWorker(token: string): Command {
  return { name: 'activity.wait', mailbox: workerMailbox(token) };
}

export const workerMailbox = (token: string) => `worker:${token}`;
