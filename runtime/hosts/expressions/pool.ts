import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import pLimit from 'p-limit';
import type { Computation, Result } from '../../driver/interpreter.ts';

/** An idle thread keeps the heap of its largest expression. */
const IDLE_MS = 10_000;

/** The threads for long expressions. They start on demand, and an idle one keeps no process alive. */
export class ExpressionPool {
  /** More than a small machine has cores, so that two long expressions do not hold up all others. */
  private readonly limit = pLimit(Math.max(4, availableParallelism()));
  private readonly idle = new Map<Worker, NodeJS.Timeout>();

  /** `script` is the bundle of `thread.ts`. */
  constructor(private readonly script: string) {}

  readonly offload = (computation: Computation, signal: AbortSignal): Promise<Result> =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const giveUp = () => reject(signal.reason);
      signal.addEventListener('abort', giveUp);
      void this.limit(() => this.run(computation, signal))
        .then(resolve, reject)
        .finally(() => signal.removeEventListener('abort', giveUp));
    });

  private async run(computation: Computation, signal: AbortSignal): Promise<Result> {
    signal.throwIfAborted();
    const worker = this.take();
    try {
      worker.postMessage(computation);
      const result = await answerOf(worker, signal);
      worker.unref();
      this.idle.set(worker, setTimeout(() => this.retire(worker), IDLE_MS).unref());
      return result;
    } catch (error) {
      this.retire(worker);
      throw error;
    }
  }

  private take(): Worker {
    // The last to be used, so that those beyond the need come to retire.
    const [worker, timer] = [...this.idle].at(-1) ?? [];
    if (!worker) return new Worker(this.script, { execArgv: [] }).on('error', () => {});
    clearTimeout(timer);
    this.idle.delete(worker);
    worker.ref();
    return worker;
  }

  private retire(worker: Worker): void {
    this.idle.delete(worker);
    void worker.terminate();
  }
}

async function answerOf(worker: Worker, signal: AbortSignal): Promise<Result> {
  const unreadable = (error: Error) => worker.emit('error', error);
  worker.on('messageerror', unreadable);
  try {
    const [result] = await once(worker, 'message', { signal });
    return result as Result;
  } finally {
    worker.off('messageerror', unreadable);
  }
}
