import { randomBytes } from 'node:crypto';
import { systemClock, type Clock } from '../../base/clock.ts';
import { LocalKeys } from '../local-keys.ts';
import type { Blobs, OutgoingMessage, Platform, Queue } from '../ports.ts';
import { MemoryStore } from './store.ts';

export class MemoryBlobs implements Blobs {
  readonly blobs = new Map<string, Uint8Array>();

  async put(key: string, data: Uint8Array): Promise<void> {
    this.blobs.set(key, Uint8Array.from(data));
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    return this.blobs.get(key);
  }

  async deleteFolder(folder: string): Promise<void> {
    for (const key of this.blobs.keys()) if (key.startsWith(folder)) this.blobs.delete(key);
  }
}

export class MemoryQueue implements Queue {
  /** Until someone sets it, messages are lost, as they may be. */
  receiver?: (body: string) => void;

  constructor(private readonly clock: Clock) {}

  async send(messages: OutgoingMessage[]): Promise<void> {
    if (!this.receiver) return;
    for (const { body, delayMs = 0 } of messages) this.clock.after(delayMs, () => this.receiver?.(body));
  }
}

export interface MemoryPlatform extends Platform {
  store: MemoryStore;
  queue: MemoryQueue;
  blobs: MemoryBlobs;
}

/** The ports with nothing behind them but memory, for `testWorkflow` and the simulation. */
export function memoryPlatform(clock: Clock = systemClock): MemoryPlatform {
  const master = randomBytes(32);
  return {
    store: new MemoryStore(),
    queue: new MemoryQueue(clock),
    blobs: new MemoryBlobs(),
    keys: new LocalKeys(master),
  };
}
