import { packagePath } from '../../base/locations.ts';
import type { Assignment, Execution } from '../host.ts';
import { isLarge } from '../large-inputs.ts';
import { maskExecution } from '../masking.ts';
import { CANCELLED, failedExecution, lost, type Answerer, type RunControl, type Runner } from '../runner.ts';
import { Lane, type Job } from './worker.ts';

export interface WorkerPoolOptions {
  bundlePathOf(assignment: Assignment): string | Promise<string>;
  /** The built `thread.ts`. */
  script?: string;
  /** How many slow actions can run at once. */
  maxWorkers?: number;
  /** The most that one worker's heap may grow to. */
  memoryMb?: number;
  answer?: Answerer;
}

const CHECK_MS = 20;
const IDLE_MS = 10_000;
const JOBS_PER_LANE = 512;

/**
 * Runs each action alone in a worker thread, so that one which exits, spins or leaks harms no other. Quick actions
 * travel together to one worker and run there in turn; more workers start only when an action takes a while.
 */
export class WorkerPool implements Runner {
  private lanes: Lane[] = [];
  private queue: Job[] = [];
  private isScheduled = false;
  private checker?: NodeJS.Timeout;
  private trimmer?: NodeJS.Timeout;

  constructor(private readonly options: WorkerPoolOptions) {}

  async run(assignment: Assignment, control: RunControl): Promise<Execution> {
    const bundlePath = await this.options.bundlePathOf(assignment);
    const execution = await new Promise<Execution>((resolve, reject) => {
      this.queue.push({ assignment, bundlePath, isLarge: isLarge(assignment.call), control, resolve, reject });
      this.schedule();
    });
    return maskExecution(execution, assignment.secrets);
  }

  /** Starts the first worker ahead of its first job. */
  warmUp(): void {
    if (this.lanes.length === 0) this.addLane();
  }

  /** Gives actions that were told to stop their time to clean up, then ends the workers. */
  async close(): Promise<void> {
    while (this.checker) await new Promise((resolve) => setTimeout(resolve, CHECK_MS / 4));
    clearTimeout(this.trimmer);
    for (const lane of this.lanes) lane.end(CANCELLED);
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    // After the promises that are settling, so that all the steps of one commit share a trip.
    process.nextTick(() => {
      this.isScheduled = false;
      this.distribute();
    });
  }

  private distribute(): void {
    if (this.queue.length > 0) this.checker ??= setInterval(() => this.check(), CHECK_MS);
    const { maxWorkers = 64 } = this.options;
    const isOpen = (lane: Lane) => !lane.isSlow && !lane.isReserved;
    if (this.queue.length > 0 && !this.lanes.some((lane) => !lane.isSlow)) {
      const wanted = Math.min(this.queue.length, Math.max(1, this.lanes.length), maxWorkers - this.lanes.length);
      for (let added = 0; added < wanted; added++) this.addLane();
    }

    // While some action is slow, the others may be too: they are spread out.
    const open = this.lanes.filter(isOpen);
    const share = open.length < this.lanes.length ? Math.ceil(this.queue.length / open.length) : JOBS_PER_LANE;
    for (const lane of open) this.fill(lane, Math.min(share, JOBS_PER_LANE - lane.load));
  }

  private fill(lane: Lane, room: number): void {
    const trip: Job[] = [];
    const skipped: Job[] = [];
    for (const job of this.queue.splice(0, room)) {
      if (job.hasWaited && job.control.signal.aborted) job.resolve(failedExecution(CANCELLED, Date.now()));
      else if (lane.isReserved || (job.isLarge && lane.load + trip.length > 0)) skipped.push(job);
      else if (!job.control.claim || job.isClaimed) trip.push(job);
      // A claim is made only when a worker is free, so that a crash loses no action that had not begun.
      else if (lane.load + trip.length === 0) void this.claim(lane, job);
      else skipped.push(job);
    }
    if (skipped.length > 0) this.queue = [...skipped, ...this.queue];
    if (trip.length > 0) lane.send(trip);
  }

  private async claim(lane: Lane, job: Job): Promise<void> {
    lane.isReserved = true;
    try {
      job.isClaimed = await job.control.claim?.();
      if (!job.isClaimed) job.resolve(failedExecution(lost(job.assignment), Date.now()));
      else if (lane.hasEnded) this.queue.unshift(job);
      else lane.send([job]);
    } catch (error) {
      job.reject(error);
    }
    lane.isReserved = false;
    this.schedule();
  }

  private check(): void {
    const unstarted = this.lanes.flatMap((lane) => lane.check());
    this.requeue(unstarted);
    for (const job of this.queue) job.hasWaited = true;
    if (this.queue.length > 0 || this.lanes.some((lane) => lane.load > 0 || lane.isReserved)) return;

    clearInterval(this.checker);
    this.checker = undefined;
    clearTimeout(this.trimmer);
    if (this.lanes.length > 1) this.trimmer = setTimeout(() => this.trim(), IDLE_MS).unref();
  }

  private trim(): void {
    for (const lane of this.lanes.slice(1)) if (lane.load === 0 && !lane.isReserved) lane.end(CANCELLED);
  }

  private requeue(jobs: Job[]): void {
    for (const job of jobs) job.hasWaited = true;
    if (jobs.length > 0) this.queue = [...jobs, ...this.queue];
    if (this.queue.length > 0) this.schedule();
  }

  private addLane(): void {
    const { script = packagePath('dist', 'worker.cjs'), memoryMb = 2048 } = this.options;
    const lane: Lane = new Lane({
      script,
      memoryMb,
      answer: this.options.answer,
      onChange: (unstarted) => {
        if (lane.hasEnded) this.lanes = this.lanes.filter((other) => other !== lane);
        this.requeue(unstarted);
      },
    });
    this.lanes.push(lane);
  }
}
