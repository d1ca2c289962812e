import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { backOffMs } from '../base/back-off.ts';
import { sleep, systemClock, type Clock } from '../base/clock.ts';
import { encryptText } from '../hosts/attempts/cipher.ts';
import type { Assignment, Execution } from '../hosts/host.ts';
import { failedExecution, LOST } from '../hosts/runner.ts';
import { JobWatch } from './job-watch.ts';
import { Spool } from './jobs/spool.ts';
import { JobSupervisor } from './jobs/supervisor.ts';
import { holderName, type AgentTask, type Channel } from './protocol.ts';

const FIRST_HEARTBEAT_MS = 500;
const SLOWEST_LOOK_MS = 5000;

export interface TaskRunnerOptions {
  agent: string;
  /** Holds a spool for each agent task whose result has not been delivered. */
  folder: string;
  clock?: Clock;
  runAction?(assignment: Assignment, task: AgentTask, signal: AbortSignal): Promise<Execution>;
}

type Attend = (stop: AbortSignal) => Promise<Execution | undefined>;

/** Carries agent tasks from their claim to their delivered result, across restarts. */
export class TaskRunner {
  readonly supervisor = new JobSupervisor();

  constructor(private readonly options: TaskRunnerOptions) {
    mkdirSync(options.folder, { recursive: true, mode: 0o700 });
  }

  /** The agent tasks that this or an earlier process has taken. */
  unfinished(): { key: string; ticket?: AgentTask['ticket'] }[] {
    return readdirSync(this.options.folder).map((key) => ({ key, ticket: this.spoolOf(key).read('errand')?.ticket }));
  }

  has(key: string): boolean {
    return this.spoolOf(key).read('errand') !== undefined;
  }

  /** False if it is another's, or no longer wanted. */
  async claim({ key, ticket, heartbeatMs }: AgentTask, channel: Channel): Promise<boolean> {
    const spool = this.spoolOf(key);
    const holder = holderName(this.options.agent, randomBytes(6).toString('hex'));
    mkdirSync(spool.folder, { recursive: true });
    spool.write('errand', { format: 1, holder, ticket, heartbeatMs });
    if (await channel.claim(holder)) return true;
    this.forget(key);
    return false;
  }

  /** Starts an agent task that has just been claimed. Rejects, and leaves its spool, if `leaving` aborts. */
  perform(task: AgentTask, channel: Channel, leaving?: AbortSignal): Promise<void> {
    const { key, work } = task;
    const spool = this.spoolOf(key);
    if (work.kind === 'job') {
      this.supervisor.start(spool, work.job);
      return this.resume(key, channel, leaving);
    }
    return this.see(spool, channel, leaving, async (signal) => {
      if (work.kind === 'action') return this.options.runAction?.(work.assignment, task, signal);
      const [startedAt, began] = [Date.now(), performance.now()];
      const { performFileWork } = await import('./files/index.ts');
      // Less the last digit, which counts the tries.
      const carrier = { channel, signal, owner: key.slice(0, -1), isRepeat: task.isRepeat };
      const outcome = await performFileWork(work, { agent: this.options.agent, signal, carrier });
      return { outcome, startedAt, ms: Math.round(performance.now() - began), log: [] };
    });
  }

  /** Goes on with an agent task, and starts nothing: a job is watched, and other work that was cut off is reported lost. */
  async resume(key: string, channel: Channel, leaving?: AbortSignal): Promise<void> {
    const spool = this.spoolOf(key);
    const holder = spool.read('errand')?.holder;
    const isUnstarted = !spool.read('keeper') && !spool.read('result');
    // Only the claim tells whether another agent has taken it instead.
    if (holder === undefined || (isUnstarted && !(await channel.claim(holder)))) return this.forget(key);
    await this.see(spool, channel, leaving, async (stop) => {
      if (isUnstarted) return undefined;
      stop.addEventListener('abort', () => leaving?.aborted || this.stop(key));
      return new JobWatch(spool, this.supervisor, channel).untilEnd(leaving);
    });
  }

  /** Ends a job's process tree. */
  stop(key: string): void {
    if (this.has(key)) this.spoolOf(key).write('stop', true);
  }

  /** For a job that nobody here watches any more: ends it when its attempt has been closed elsewhere. */
  async stopOnceClosed(key: string, channel: Channel, leaving: AbortSignal): Promise<void> {
    const holder = this.spoolOf(key).read('errand')?.holder;
    if (holder === undefined) return;
    const isOpen = async () => this.has(key) && channel.heartbeat(holder).catch(() => true);
    await keepAlive(isOpen, SLOWEST_LOOK_MS, this.options.clock ?? systemClock, leaving);
    this.stop(key);
    await this.resume(key, channel, leaving);
  }

  forget(key: string): void {
    rmSync(this.spoolOf(key).folder, { recursive: true, force: true });
  }

  private async see(spool: Spool, channel: Channel, leaving: AbortSignal | undefined, attend: Attend): Promise<void> {
    const { agent, clock = systemClock } = this.options;
    const { holder, ticket, heartbeatMs } = spool.read('errand')!;
    const [stop, over] = [new AbortController(), new AbortController()];
    const leave = () => stop.abort();
    leaving?.addEventListener('abort', leave);
    // A channel that fails for good fails the delivery too, which tells of it.
    if (heartbeatMs)
      keepAlive(() => channel.heartbeat(holder), heartbeatMs, clock, over.signal).then(leave, () => undefined);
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
      await channel.report(holder, Buffer.from(result, 'base64'));
      rmSync(spool.folder, { recursive: true, force: true });
    } finally {
      over.abort();
      leaving?.removeEventListener('abort', leave);
    }
  }

  private spoolOf(key: string): Spool {
    if (!/^\w[\w.-]*$/.test(key)) throw new Error(`"${key}" does not name an agent task.`);
    return new Spool(join(this.options.folder, key));
  }
}

/** Resolves when the agent task must stop, and never once it is over. A young one hears of a cancel sooner. */
async function keepAlive(
  beat: () => Promise<boolean>,
  longestMs: number,
  clock: Clock,
  over: AbortSignal,
): Promise<void> {
  for (let beats = 0; ; beats++) {
    const pause = backOffMs({ firstMs: FIRST_HEARTBEAT_MS, longestMs, factor: 1.25 }, beats);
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
