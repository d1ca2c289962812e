import { messageOf } from '../../base/errors.ts';
import type { Message, SqliteQueue } from './queue.ts';

/** How soon a message from another process is seen. */
const POLL_MS = 200;
const AT_ONCE = 256;

export interface ReceiverOptions {
  handle(body: string): Promise<void>;
  /** Nothing stands for all groups. */
  groups(): string[] | undefined;
  warn(message: string, cause: unknown): void;
}

/** Feeds the embedded queue's messages to a handler, as Lambda does with SQS. */
export class Receiver {
  private readonly underWay = new Map<number, Promise<void>>();
  private timer?: NodeJS.Timeout;
  private nextLookAt = Infinity;
  private isStopped = false;

  constructor(
    private readonly queue: SqliteQueue,
    private readonly options: ReceiverOptions,
  ) {
    queue.onSent = (delayMs) => this.lookWithin(delayMs);
    this.lookWithin(0);
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    clearTimeout(this.timer);
    await Promise.all(this.underWay.values());
  }

  private lookWithin(ms: number): void {
    const time = performance.now() + ms;
    if (this.isStopped || time >= this.nextLookAt) return;
    clearTimeout(this.timer);
    this.nextLookAt = time;
    this.timer = setTimeout(() => void this.look(), Math.max(0, ms));
  }

  private async look(): Promise<void> {
    this.nextLookAt = Infinity;
    this.lookWithin(POLL_MS);
    try {
      const messages = await this.queue.visible(AT_ONCE, this.options.groups());
      for (const message of messages) {
        if (this.isStopped || this.underWay.has(message.id)) continue;
        const handling = this.handle(message).then(() => {
          this.underWay.delete(message.id);
          if (messages.length === AT_ONCE) this.lookWithin(0);
        });
        this.underWay.set(message.id, handling);
      }
    } catch (error) {
      this.options.warn('Could not read the queue', error);
    }
  }

  private async handle(message: Message): Promise<void> {
    try {
      await this.options.handle(message.body);
      await this.queue.acknowledge(message);
    } catch (error) {
      const isDead = await this.queue.fail(message, messageOf(error)).catch(() => false);
      this.options.warn(isDead ? 'A message went to the dead letters' : 'A message will be tried again', error);
    }
  }
}
