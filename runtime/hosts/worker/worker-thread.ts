import { MessageChannel, Worker, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import { withoutCredentials } from '../../base/credentials.ts';
import { codeOf, messageOf } from '../../base/errors.ts';
import { newMark } from '../programs.ts';
import { LoopMonitor } from './loop-monitor.ts';
import {
  ACTIVE,
  NEXT,
  NOBODY,
  WORDS,
  type FromWorker,
  type Serial,
  type ToWorker,
  type WorkerData,
} from './protocol.ts';

export interface ThreadOptions {
  script: string;
  memoryMb: number;
}

export interface ThreadListener {
  onMessage(message: FromWorker): void;
  onExit(cause: string): void;
}

/** The pool's end of a thread: its messages and its shared memory. */
export class WorkerThread {
  readonly mark = newMark();
  readonly loop: LoopMonitor;
  /** Resolves when the thread is up, or never will be. */
  readonly started: Promise<unknown>;
  private readonly thread: Worker;
  private readonly port: MessagePort;
  private readonly shared = new Int32Array(new SharedArrayBuffer(4 * WORDS));

  constructor(
    { script, memoryMb }: ThreadOptions,
    private readonly listener: ThreadListener,
  ) {
    const env = withoutCredentials();
    const { port1, port2 } = new MessageChannel();
    this.port = port1;
    this.shared[ACTIVE] = NOBODY;
    this.thread = new Worker(script, {
      workerData: { shared: this.shared, port: port2, mark: this.mark } satisfies WorkerData,
      transferList: [port2],
      env,
      execArgv: [],
      resourceLimits: { maxOldGenerationSizeMb: memoryMb, maxYoungGenerationSizeMb: 8 },
    });
    this.loop = new LoopMonitor(this.thread, this.shared, (ping) => this.post({ ping }));
    this.started = new Promise((resolve) => this.thread.once('online', resolve).once('exit', resolve));
    let cause: string | undefined;
    this.port.on('message', (text: string) => {
      listener.onMessage(JSON.parse(text));
      this.readAll();
    });
    this.thread.on('error', (error) => {
      const isMemory = codeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY';
      cause = isMemory ? `it used more than ${memoryMb} MB` : `nothing caught "${messageOf(error)}"`;
    });
    this.thread.on('exit', (code) => {
      this.readAll();
      listener.onExit(cause ?? `process.exit(${code}) was called`);
    });
    // The pool's own timer keeps the process alive while there is work.
    this.thread.unref();
    this.port.unref();
  }

  /** Calls below this serial have started, or were taken back. */
  get next(): Serial {
    return Atomics.load(this.shared, NEXT);
  }

  get active(): Serial {
    return Atomics.load(this.shared, ACTIVE);
  }

  /** Keeps all calls below this serial from starting, and gives the first that had not. */
  skipTo(serial: Serial): Serial {
    return Atomics.exchange(this.shared, NEXT, serial);
  }

  post(message: ToWorker): void {
    this.port.postMessage(JSON.stringify(message));
  }

  /** Takes all that has arrived in one go, which costs less than an event for each. */
  readAll(): void {
    for (let next; (next = receiveMessageOnPort(this.port));) this.listener.onMessage(JSON.parse(next.message));
  }

  kill(): void {
    void this.thread.terminate();
    this.port.close();
  }
}
