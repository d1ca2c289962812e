import { packagePath } from '../../base/locations.ts';
import type { Assignment, Execution } from '../host.ts';
import { isLarge } from '../large-inputs.ts';
import { maskExecution } from '../masking.ts';
import { CANCELLED, failedExecution, lost, type Answerer, type AttemptControl, type Runner } from '../runner.ts';
import { ActionWorker, type Call } from './worker.ts';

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
const CALLS_PER_WORKER = 512;

/**
 * Runs each action alone in a worker thread, so that one which exits, spins or leaks harms no other. Quick actions
 * travel together to one worker and run there in turn; more workers start only when an action takes a while.
 */
export class WorkerPool implements Runner {
  private workers: ActionWorker[] = [];
  private queue: Call[] = [];
  private isScheduled = false;
  private checker?: NodeJS.Timeout;
  private trimmer?: NodeJS.Timeout;

  constructor(private readonly options: WorkerPoolOptions) {}

  async run(assignment: Assignment, control: AttemptControl): Promise<Execution> {
    const bundlePath = await this.options.bundlePathOf(assignment);
    const execution = await new Promise<Execution>((resolve, reject) => {
      this.queue.push({ assignment, bundlePath, isLarge: isLarge(assignment.call), control, resolve, reject });
      this.schedule();
    });
    return maskExecution(execution, assignment.secrets);
  }

  /** Starts the first worker ahead of its first call. */
  warmUp(): void {
    if (this.workers.length === 0) this.addWorker();
  }

  /** Gives actions that were told to stop their time to clean up, then ends the workers. */
  async close(): Promise<void> {
    while (this.checker) await new Promise((resolve) => setTimeout(resolve, CHECK_MS / 4));
    clearTimeout(this.trimmer);
    for (const worker of this.workers) worker.end(CANCELLED);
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
    const isOpen = (worker: ActionWorker) => !worker.isSlow && !worker.isReserved;
    if (this.queue.length > 0 && !this.workers.some((worker) => !worker.isSlow)) {
      const wanted = Math.min(this.queue.length, Math.max(1, this.workers.length), maxWorkers - this.workers.length);
      for (let added = 0; added < wanted; added++) this.addWorker();
    }

    // While some action is slow, the others may be too: they are spread out.
    const open = this.workers.filter(isOpen);
    const share = open.length < this.workers.length ? Math.ceil(this.queue.length / open.length) : CALLS_PER_WORKER;
    for (const worker of open) this.fill(worker, Math.min(share, CALLS_PER_WORKER - worker.load));
  }

  private fill(worker: ActionWorker, room: number): void {
    const trip: Call[] = [];
    const skipped: Call[] = [];
    for (const call of this.queue.splice(0, room)) {
      if (call.hasWaited && call.control.signal.aborted) call.resolve(failedExecution(CANCELLED, Date.now()));
      else if (worker.isReserved || (call.isLarge && worker.load + trip.length > 0)) skipped.push(call);
      else if (!call.control.claim || call.isClaimed) trip.push(call);
      // A claim is made only when a worker is free, so that a crash loses no action that had not begun.
      else if (worker.load + trip.length === 0) void this.claim(worker, call);
      else skipped.push(call);
    }
    if (skipped.length > 0) this.queue = [...skipped, ...this.queue];
    if (trip.length > 0) worker.send(trip);
  }

  private async claim(worker: ActionWorker, call: Call): Promise<void> {
    worker.isReserved = true;
    try {
      call.isClaimed = await call.control.claim?.();
      if (!call.isClaimed) call.resolve(failedExecution(lost(call.assignment), Date.now()));
      else if (worker.hasEnded) this.queue.unshift(call);
      else worker.send([call]);
    } catch (error) {
      call.reject(error);
    }
    worker.isReserved = false;
    this.schedule();
  }

  private check(): void {
    const unstarted = this.workers.flatMap((worker) => worker.check());
    this.requeue(unstarted);
    for (const call of this.queue) call.hasWaited = true;
    if (this.queue.length > 0 || this.workers.some((worker) => worker.load > 0 || worker.isReserved)) return;

    clearInterval(this.checker);
    this.checker = undefined;
    clearTimeout(this.trimmer);
    if (this.workers.length > 1) this.trimmer = setTimeout(() => this.trim(), IDLE_MS).unref();
  }

  private trim(): void {
    for (const worker of this.workers.slice(1)) if (worker.load === 0 && !worker.isReserved) worker.end(CANCELLED);
  }

  private requeue(calls: Call[]): void {
    for (const call of calls) call.hasWaited = true;
    if (calls.length > 0) this.queue = [...calls, ...this.queue];
    if (this.queue.length > 0) this.schedule();
  }

  private addWorker(): void {
    const { script = packagePath('dist', 'worker.cjs'), memoryMb = 2048 } = this.options;
    const worker: ActionWorker = new ActionWorker({
      script,
      memoryMb,
      answer: this.options.answer,
      onChange: (unstarted) => {
        if (worker.hasEnded) this.workers = this.workers.filter((other) => other !== worker);
        this.requeue(unstarted);
      },
    });
    this.workers.push(worker);
  }
}
