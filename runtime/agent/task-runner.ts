import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { sleep, systemClock, type Clock } from '../base/clock.ts';
import { encryptText } from '../hosts/attempts/cipher.ts';
import type { Assignment, Execution } from '../hosts/host.ts';
import { LOST, failedExecution } from '../hosts/runner.ts';
import { JobWatch } from './job-watch.ts';
import { Spool } from './jobs/spool.ts';
import { Keeper } from './jobs/supervisor.ts';
import { holderName, type Line, type Offer, type Work } from './protocol.ts';

const FIRST_HEARTBEAT_MS = 500;

/** Without `heartbeatMs`, it needs no heartbeats. */
export type Errand = Pick<Offer, 'key' | 'ticket' | 'isRepeat'> & { heartbeatMs?: number; work: Work };

export interface TenderOptions {
  agent: string;
  /** Holds a spool for each errand whose result has not been delivered. */
  folder: string;
  clock?: Clock;
  runAction?(assignment: Assignment, errand: Errand, signal: AbortSignal): Promise<Execution>;
}

type Attend = (stop: AbortSignal) => Promise<Execution | undefined>;

/** Carries errands from their claim to their delivered result, across restarts. */
export class Tender {
  readonly keeper = new Keeper();

  constructor(private readonly options: TenderOptions) {
    mkdirSync(options.folder, { recursive: true, mode: 0o700 });
  }

  /** The errands that this or an earlier process has taken. */
  unfinished(): { key: string; ticket?: Errand['ticket'] }[] {
    return readdirSync(this.options.folder).map((key) => ({ key, ticket: this.spoolOf(key).read('errand')?.ticket }));
  }

  has(key: string): boolean {
    return this.spoolOf(key).read('errand') !== undefined;
  }

  /** False if it is another's, or no longer wanted. */
  async claim({ key, ticket, heartbeatMs }: Errand, line: Line): Promise<boolean> {
    const spool = this.spoolOf(key);
    const holder = holderName(this.options.agent, randomBytes(6).toString('hex'));
    mkdirSync(spool.folder, { recursive: true });
    spool.write('errand', { format: 1, holder, ticket, heartbeatMs });
    if (await line.claim(holder)) return true;
    this.forget(key);
    return false;
  }

  /** Starts an errand that has just been claimed. Rejects, and leaves its spool, if `leaving` aborts. */
  perform(errand: Errand, line: Line, leaving?: AbortSignal): Promise<void> {
    const { key, work } = errand;
    const spool = this.spoolOf(key);
    if (work.kind === 'job') {
      this.keeper.start(spool, work.job);
      return this.resume(key, line, leaving);
    }
    return this.see(spool, line, leaving, async (signal) => {
      if (work.kind === 'action') return this.options.runAction?.(work.assignment, errand, signal);
      const [startedAt, began] = [Date.now(), performance.now()];
      const { performFileWork } = await import('./files/index.ts');
      // Less the last digit, which counts the tries.
      const carrier = { line, signal, owner: key.slice(0, -1), isRepeat: errand.isRepeat };
      const outcome = await performFileWork(work, { agent: this.options.agent, signal, carrier });
      return { outcome, startedAt, ms: Math.round(performance.now() - began), log: [] };
    });
  }

  /** Goes on with an errand, and starts nothing: a job is watched, and other work that was cut off is reported lost. */
  async resume(key: string, line: Line, leaving?: AbortSignal): Promise<void> {
    const spool = this.spoolOf(key);
    const holder = spool.read('errand')?.holder;
    const isUnstarted = !spool.read('keeper') && !spool.read('result');
    // Only the claim tells whether another agent has taken it instead.
    if (holder === undefined || (isUnstarted && !(await line.claim(holder)))) return this.forget(key);
    await this.see(spool, line, leaving, async (stop) => {
      if (isUnstarted) return undefined;
      stop.addEventListener('abort', () => leaving?.aborted || this.stop(key));
      return new JobWatch(spool, this.keeper, line).untilEnd(leaving);
    });
  }

  /** Ends a job's process tree. */
  stop(key: string): void {
    if (this.has(key)) this.spoolOf(key).write('stop', true);
  }

  forget(key: string): void {
    rmSync(this.spoolOf(key).folder, { recursive: true, force: true });
  }

  private async see(spool: Spool, line: Line, leaving: AbortSignal | undefined, attend: Attend): Promise<void> {
    const { agent, clock = systemClock } = this.options;
    const { holder, ticket, heartbeatMs } = spool.read('errand')!;
    const [stop, over] = [new AbortController(), new AbortController()];
    const leave = () => stop.abort();
    leaving?.addEventListener('abort', leave);
    // A line that fails for good fails the delivery too, which tells of it.
    if (heartbeatMs)
      keepAlive(() => line.heartbeat(holder), heartbeatMs, clock, over.signal).then(leave, () => undefined);
    try {
      let result = spool.read('result');
      if (result === undefined) {
        const execution = await attend(stop.signal).catch((error: unknown) => {
          if (!stop.signal.aborted || leaving?.aborted) throw error;
        });
        const text = JSON.stringify({ ...(execution ?? interrupted(agent, clock.now())), agent });
        result = encryptText(text, Buffer.from(ticket.key, 'base64')).toString('base64');
        if (!spool.read('end')) spool.write('result', result);
      }
      await line.report(holder, Buffer.from(result, 'base64'));
      rmSync(spool.folder, { recursive: true, force: true });
    } finally {
      over.abort();
      leaving?.removeEventListener('abort', leave);
    }
  }

  private spoolOf(key: string): Spool {
    if (!/^\w[\w.-]*$/.test(key)) throw new Error(`"${key}" does not name an errand.`);
    return new Spool(join(this.options.folder, key));
  }
}

/** Resolves when the errand must stop, and never once it is over. A young one hears of a cancel sooner. */
async function keepAlive(
  beat: () => Promise<boolean>,
  longestMs: number,
  clock: Clock,
  over: AbortSignal,
): Promise<void> {
  for (let pause = Math.min(FIRST_HEARTBEAT_MS, longestMs); ; pause = Math.min(pause * 1.25, longestMs)) {
    await sleep(clock, pause, over);
    over.throwIfAborted();
    if (!(await beat())) return over.throwIfAborted();
  }
}

function interrupted(agent: string, now: number): Execution {
  const message =
    `The agent ${agent} or its machine went down during the step, so its end is unknown. ` +
    'Check what it did, then skip or restart the step.';
  return failedExecution({ name: LOST, message, retryable: false }, now);
}
