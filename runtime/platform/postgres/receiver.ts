import { backOffMs } from '../../base/back-off.ts';
import type { Presence } from './presence.ts';
import { SENT, type Message, type PostgresQueue, type Taker } from './queue.ts';
import type { Session } from './session.ts';

/** How soon a message is seen whose delay has passed, or whose notification was lost. */
const POLL_MS = 200;
const AT_ONCE = 128;
/** After these, the message is dropped, and the next sweep sends another. */
const MOST_FAILURES = 5;

export interface ReceiverOptions {
  handle(body: string): Promise<void>;
  wanted(): Pick<Taker, 'groups' | 'lagMs'>;
  warn(message: string, cause: unknown): void;
}

/** Feeds a handler with the messages that this process wins. */
export class Receiver {
  private readonly underWay = new Set<Promise<void>>();
  private timer?: NodeJS.Timeout;
  private nextLookAt = Infinity;
  private looking?: Promise<void>;
  private hasMore = false;
  private isStopped = false;

  constructor(
    private readonly platform: { queue: PostgresQueue; session: Session; presence: Presence },
    private readonly options: ReceiverOptions,
  ) {
    platform.queue.onSent = (delayMs) => delayMs > 0 && this.lookWithin(delayMs);
    platform.session.listen(SENT, () => this.lookWithin(0));
    this.lookWithin(0);
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    clearTimeout(this.timer);
    await this.looking;
    await Promise.all(this.underWay);
  }

  private lookWithin(ms: number): void {
    const time = performance.now() + ms;
    if (this.isStopped || time >= this.nextLookAt) return;
    clearTimeout(this.timer);
    this.nextLookAt = time;
    this.timer = setTimeout(() => {
      this.nextLookAt = Infinity;
      this.lookWithin(POLL_MS);
      if (this.looking) this.hasMore = true;
      else this.looking = this.look().finally(() => this.afterLook());
    }, ms);
  }

  private afterLook(): void {
    this.looking = undefined;
    this.lookIfMore();
  }

  private lookIfMore(): void {
    if (this.hasMore && !this.looking && this.underWay.size <= AT_ONCE / 2) this.lookWithin(0);
  }

  private async look(): Promise<void> {
    const { queue, session, presence } = this.platform;
    const limit = AT_ONCE - this.underWay.size;
    this.hasMore = limit === 0;
    if (limit === 0 || !presence.isInTouch) return;
    try {
      const messages = await session.use(async (query) => {
        const taken = await queue.take({ id: presence.id, limit, ...this.options.wanted() }, query);
        if (taken.length > 0) await presence.refresh(query);
        return taken;
      });
      this.hasMore ||= messages.length === limit;
      for (const message of messages) {
        const handling: Promise<void> = this.handle(message).then(() => {
          this.underWay.delete(handling);
          this.lookIfMore();
        });
        this.underWay.add(handling);
      }
    } catch (error) {
      this.options.warn('Could not read the queue', error);
    }
  }

  private async handle({ failures = 0, ...message }: Message): Promise<void> {
    try {
      await this.options.handle(message.body);
    } catch (error) {
      this.options.warn('A message will be tried again', error);
      if (failures + 1 === MOST_FAILURES) return;
      const delayMs = backOffMs({ firstMs: 100, factor: 3 }, failures);
      await this.platform.queue.send([{ ...message, delayMs, failures: failures + 1 }]).catch(() => undefined);
    }
  }
}
