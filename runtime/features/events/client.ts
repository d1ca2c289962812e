import type { Json } from '../../base/json.ts';

export interface Published {
  runIds: string[];
  /** The subscribers that could not be started, and why. They hold up neither the publisher nor the others. */
  refused?: { event: string; message: string }[];
}

export interface Events {
  /** Starts what has subscribed to the topic. A second call with the same key starts nothing more. */
  publish(topic: string, payload?: Json, options?: { idempotencyKey?: string }): Promise<Published>;
}
