import { MessageChannel, Worker, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { ActionFailure, ActionRequest } from '../../../actions/bundle.ts';
import { codeOf, messageOf } from '../../base/errors.ts';
import { TIMEOUT } from '../../commands/basic.ts';
import { AttemptLog } from '../attempt-log.ts';
import type { Assignment, Execution, Limits } from '../host.ts';
import {
  CANCELLED,
  GRACE_MS,
  answerOrRefuse,
  exceeded,
  failedExecution,
  type Answerer,
  type AttemptControl,
} from '../runner.ts';
import { stayAwake } from './awake.ts';
import type { FromWorker, Serial, ToWorker, WorkerData } from './protocol.ts';

export interface Call {
  assignment: Assignment;
  bundlePath: string;
  /** It is sent only to a worker that is free, so that its input is not copied just to wait there. */
  isLarge: boolean;
  control: AttemptControl;
  /** It has had to wait, so it may have been cancelled meanwhile. */
  hasWaited?: boolean;
  isClaimed?: boolean;
  resolve(execution: Execution): void;
  reject(error: unknown): void;
}

/** What is known of the call that the worker is on. */
interface Progress {
  serial: Serial;
  log: AttemptLog;
  /** When it was first seen running. This and the other times are monotonic. */
  since: number;
  /** When it was last heard or checked. */
  seenAt: number;
  silentMs: number;
  stopped?: { error: ActionFailure; at: number };
}

export interface ActionWorkerOptions {
  script: string;
  memoryMb: number;
  answer?: Answerer;
  /** The worker has room again, or has ended. These calls did not start. */
  onChange(unstarted: Call[]): void;
}

/** Of a longer gap between two checks, the rest is not silence: the whole process may have been stopped. */
const LONGEST_GAP_MS = 250;
/** What an action may overrun by, since checks come only so often. */
const LEEWAY_MS = 40;

/** The worker's own measure says whether an action was in time, however late this thread gets to hear of it. */
function verdictOn(limits: Limits, ms: number, stopped: ActionFailure | undefined): ActionFailure | undefined {
  if (stopped?.name === TIMEOUT) return exceeded(limits, ms, 0);
  return stopped ?? exceeded(limits, ms - LEEWAY_MS, 0);
}

/** One worker thread and the calls that were sent to it. */
export class ActionWorker {
  /** Its call takes a while, so nothing should wait behind it. */
  isSlow = false;
  /** Kept free for a call that is being claimed. */
  isReserved = false;
  hasEnded = false;
  private readonly thread: Worker;
  private readonly port: MessagePort;
  private readonly next = new Int32Array(new SharedArrayBuffer(4));
  private readonly calls = new Map<Serial, Call>();
  private sent: Serial = 0;
  private progress?: Progress;

  constructor(private readonly options: ActionWorkerOptions) {
    const { PACKRUN_TOKEN: _, ...env } = process.env;
    const { port1, port2 } = new MessageChannel();
    this.port = port1;
    this.thread = new Worker(options.script, {
      workerData: { next: this.next, port: port2 } satisfies WorkerData,
      transferList: [port2],
      env,
      execArgv: [],
      resourceLimits: { maxOldGenerationSizeMb: options.memoryMb, maxYoungGenerationSizeMb: 8 },
    });
    let cause: string | undefined;
    this.port.on('message', (text: string) => {
      this.hear(text);
      this.hearAll();
    });
    this.thread.on('error', (error) => {
      const isMemory = codeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY';
      cause = isMemory ? `it used more than ${options.memoryMb} MB` : `nothing caught "${messageOf(error)}"`;
    });
    this.thread.on('exit', (code) => {
      this.hearAll();
      this.end({
        name: 'Packrun.Crashed',
        message: `The action's worker ended: ${cause ?? `process.exit(${code}) was called`}.`,
      });
    });
    // The pool's own timer keeps the process alive while there is work.
    this.thread.unref();
    this.port.unref();
  }

  get load(): number {
    return this.calls.size;
  }

  send(calls: Call[]): void {
    const trip = calls.map((call): [Serial, string, Assignment['call']] => {
      this.calls.set(this.sent, call);
      return [this.sent++, call.bundlePath, call.assignment.call];
    });
    this.post({ calls: trip });
    stayAwake(() => this.calls.size > 0);
  }

  /** Enforces the limits of the running call. Gives back the calls that wait behind it, if it is slow. */
  check(): Call[] {
    const now = performance.now();
    // After a busy spell, timers run before messages are read. What the worker has said meanwhile counts first.
    this.hearAll();
    const serial = this.runningSerial();
    const call = serial === undefined ? undefined : this.calls.get(serial);
    if (serial === undefined || !call) return [];
    const isNew = this.progress?.serial !== serial;
    const progress = this.progressOf(serial);
    if (isNew) return [];

    this.isSlow = true;
    const unstarted = this.takeBack();
    if (progress.stopped) {
      if (now - progress.stopped.at >= GRACE_MS) this.end(progress.stopped.error);
      return unstarted;
    }
    progress.silentMs += Math.min(Math.max(0, now - progress.seenAt), LONGEST_GAP_MS);
    progress.seenAt = now;
    const passed = exceeded(call.assignment, now - progress.since, progress.silentMs);
    const error = call.control.signal.aborted ? CANCELLED : passed;
    if (error) {
      progress.stopped = { error, at: now };
      this.post({ stop: serial, reason: error.message });
    }
    return unstarted;
  }

  /** Kills the worker, and fails what it had started. */
  end(error: ActionFailure): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    // A worker that cannot start would otherwise be replaced for ever.
    const unstarted = Atomics.load(this.next, 0) === 0 ? [] : this.takeBack();
    void this.thread.terminate();
    this.port.close();
    for (const [serial, call] of this.calls) {
      const { since, log, stopped } = this.progressOf(serial);
      const ms = Math.round(performance.now() - since);
      call.resolve(failedExecution(stopped?.error ?? error, Date.now() - ms, ms, log.lines()));
    }
    this.calls.clear();
    this.options.onChange(unstarted);
  }

  private runningSerial(): Serial | undefined {
    const [oldest] = this.calls.keys();
    return oldest !== undefined && oldest < Atomics.load(this.next, 0) ? oldest : undefined;
  }

  private takeBack(): Call[] {
    const unstarted: Call[] = [];
    for (let serial = Atomics.exchange(this.next, 0, this.sent); serial < this.sent; serial++) {
      unstarted.push(this.calls.get(serial)!);
      this.calls.delete(serial);
    }
    return unstarted;
  }

  private progressOf(serial: Serial): Progress {
    if (this.progress?.serial === serial) return this.progress;
    const now = performance.now();
    return (this.progress = { serial, log: new AttemptLog(), since: now, seenAt: now, silentMs: 0 });
  }

  /** Takes all that has arrived in one go, which costs less than an event for each. */
  private hearAll(): void {
    for (let next; (next = receiveMessageOnPort(this.port));) this.hear(next.message as string);
  }

  private hear(text: string): void {
    const message = JSON.parse(text) as FromWorker;
    const serial = message[1];
    const call = this.calls.get(serial);
    if (!call) return;
    if (message[0] === 'beat')
      return void Object.assign(this.progressOf(serial), { seenAt: performance.now(), silentMs: 0 });
    if (message[0] === 'ask') return void this.answer(serial, call, message[2]);
    if (message[0] === 'print') return this.progressOf(serial).log.write(message[2]);
    if (message[0] !== 'done') return this.progressOf(serial).log.writeLine(message[2]);

    const [, , outcome, startedAt, ms] = message;
    const progress = this.progress?.serial === serial ? this.progress : undefined;
    const error = verdictOn(call.assignment, ms, progress?.stopped?.error);
    this.calls.delete(serial);
    this.progress = undefined;
    this.isSlow = false;
    call.resolve({ outcome: error ? { error } : outcome, startedAt, ms, log: progress?.log.lines() ?? [] });
    if (this.calls.size > 0) return;
    this.options.onChange([]);
  }

  private async answer(to: Serial, { assignment }: Call, request: ActionRequest): Promise<void> {
    const answer = await answerOrRefuse(this.options.answer, assignment, request);
    if (!this.hasEnded) this.post({ to, request: request.serial, answer });
  }

  private post(message: ToWorker): void {
    this.port.postMessage(JSON.stringify(message));
  }
}
