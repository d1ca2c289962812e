import { EventEmitter } from 'node:events';
import { sleep, type Clock } from '../base/clock.ts';
import { decryptText } from '../hosts/attempts/cipher.ts';
import {
  HELLO_MS,
  OFFER_LIFE_MS,
  type AgentFacts,
  type Channel,
  type Offer,
  type Poll,
  type PollAnswer,
  type Work,
} from './protocol.ts';
import type { TaskRunner } from './task-runner.ts';

/** Where polls are billed, more work is likeliest just after some, so the pause starts short and grows. */
const SHORTEST_PAUSE_MS = 100;

export interface PollerOptions {
  name: string;
  facts: AgentFacts;
  /** How many agent tasks it carries out at once. */
  slots: number;
  api: {
    poll(poll: Poll, signal: AbortSignal): Promise<PollAnswer>;
    /** Of an offer that is too large to hold it. */
    workOf(ticket: string): Promise<Buffer | undefined>;
    channelOf(ticket: string): Channel;
  };
  taskRunner: TaskRunner;
  clock: Clock;
  /** Leaves the agent tasks to the agent's next start. */
  closing: AbortSignal;
  onConnected(): void;
  warn(message: string, cause: unknown): void;
}

/** Asks the API for offers, and claims and starts as many as the agent has slots. */
export class Poller {
  readonly underWay = new Map<string, Promise<void>>();
  watches?: PollAnswer['watches'];
  /** For the next poll. */
  settled: string[] = [];
  private readonly progress = new EventEmitter();
  private activeAt: number;

  constructor(private readonly options: PollerOptions) {
    this.activeAt = options.clock.monotonic();
  }

  /** Goes on with what an earlier process has left, and takes new work until `draining` aborts. */
  async run(draining: AbortSignal): Promise<void> {
    const { name, facts, slots, api, clock } = this.options;
    this.resumeUnfinished();
    for (let greetedAt = 0; !draining.aborted;) {
      const askedAt = clock.now();
      // The time of day counts the machine's sleep, but may have been set back.
      const greets = Math.abs(askedAt - greetedAt) >= HELLO_MS;
      const room = Math.max(0, slots - this.underWay.size);
      const { settled } = this;
      const poll: Poll = { name, facts: greets ? facts : undefined, settled, room, watching: this.watches?.checksum };
      const { offers, idleMs, watches } = await api.poll(poll, draining);
      if (greetedAt === 0) this.options.onConnected();
      if (greets) greetedAt = askedAt;
      this.watches = watches ?? this.watches;
      await Promise.all(offers.map((offer) => this.take(offer)));
      this.settled = offers.map(({ key }) => key);

      if (this.underWay.size >= slots) await this.pause(HELLO_MS / 4, draining);
      else if (offers.length === 0 && idleMs > 0) {
        await this.pause(Math.min(idleMs, SHORTEST_PAUSE_MS + (clock.monotonic() - this.activeAt) / 8), draining);
      }
    }
  }

  private resumeUnfinished(): void {
    const { taskRunner, api, closing } = this.options;
    for (const { key, ticket } of taskRunner.unfinished()) {
      if (ticket) this.track(key, taskRunner.resume(key, api.channelOf(ticket.token), closing));
      else taskRunner.forget(key);
    }
  }

  private async take({ work: inline, ...offer }: Offer): Promise<void> {
    const { taskRunner, api, clock, closing } = this.options;
    const { key, ticket } = offer;
    const offeredAt = clock.now();
    this.activeAt = clock.monotonic();
    if (this.underWay.has(key) || taskRunner.has(key)) return;
    const encrypted = inline ? Buffer.from(inline, 'base64') : await api.workOf(ticket.token);
    if (!encrypted) return;
    const task = { ...offer, work: JSON.parse(decryptText(encrypted, Buffer.from(ticket.key, 'base64'))) as Work };
    const channel = api.channelOf(ticket.token);
    if (!(await taskRunner.claim(task, channel))) return;
    const isVoid = clock.now() > offeredAt + OFFER_LIFE_MS;
    this.track(key, isVoid ? taskRunner.resume(key, channel, closing) : taskRunner.perform(task, channel, closing));
  }

  private track(key: string, work: Promise<void>): void {
    const tracked = work
      .catch((error: unknown) =>
        this.options.warn(`The result of ${key} was not delivered. It is kept for the next start`, error),
      )
      .finally(() => {
        this.underWay.delete(key);
        this.activeAt = this.options.clock.monotonic();
        this.progress.emit('done');
      });
    this.underWay.set(key, tracked);
  }

  /** Ends early when an agent task is done. */
  private async pause(ms: number, draining: AbortSignal): Promise<void> {
    const early = new AbortController();
    const end = () => early.abort();
    this.progress.on('done', end);
    draining.addEventListener('abort', end);
    if (!draining.aborted) await sleep(this.options.clock, ms, early.signal);
    this.progress.off('done', end);
    draining.removeEventListener('abort', end);
  }
}
