import { createRequire } from 'node:module';
import { workerData } from 'node:worker_threads';
import type {
  ActionAnswer,
  ActionCall,
  ActionOutcome,
  ActionRequest,
  HostHooks,
  LogLevel,
  PackBundle,
} from '../../../actions/bundle.ts';
import { messageOf } from '../../base/errors.ts';
import { keepChildrenOffStdout } from '../child-output.ts';
import { stayAwake } from './awake.ts';
import type { FromWorker, Serial, ToWorker, WorkerData } from './protocol.ts';

const BEAT_INTERVAL_MS = 20;

const { next, port } = workerData as WorkerData;
const bundles = new Map<string, PackBundle>();
const waiting: [Serial, string, ActionCall][] = [];
let current: Attempt | undefined;

const send = (message: FromWorker) => port.postMessage(JSON.stringify(message));

class Attempt implements HostHooks {
  private controller?: AbortController;
  private beatAt = -Infinity;
  /** By the serial of their request. */
  askers?: Map<number, (answer: ActionAnswer) => void>;

  constructor(readonly serial: Serial) {}

  get signal(): AbortSignal {
    return (this.controller ??= new AbortController()).signal;
  }

  stop(reason: string): void {
    (this.controller ??= new AbortController()).abort(new Error(reason));
  }

  log(level: LogLevel, text: string): void {
    if (level !== 'debug') send(['log', this.serial, text]);
  }

  ask(request: ActionRequest): Promise<ActionAnswer> {
    send(['ask', this.serial, request]);
    return new Promise((resolve) => (this.askers ??= new Map()).set(request.serial, resolve));
  }

  heartbeat(): void {
    if (performance.now() - this.beatAt < BEAT_INTERVAL_MS) return;
    this.beatAt = performance.now();
    send(['beat', this.serial]);
  }
}

function execute(bundlePath: string, call: ActionCall, attempt: Attempt): Promise<ActionOutcome> | ActionOutcome {
  let bundle = bundles.get(bundlePath);
  try {
    if (!bundle) {
      keepChildrenOffStdout(bundlePath);
      bundles.set(bundlePath, (bundle = createRequire(bundlePath)(bundlePath) as PackBundle));
    }
  } catch (error) {
    const message = `The pack of ${call.className} failed while it was loaded: ${messageOf(error)}`;
    return { error: { name: 'Packrun.Crashed', message } };
  }
  return bundle.execute(call, attempt);
}

async function work(): Promise<void> {
  for (let queued = waiting.shift(); queued; queued = waiting.shift()) {
    const [serial, bundlePath, call] = queued;
    if (Atomics.compareExchange(next, 0, serial, serial + 1) !== serial) continue;
    current = new Attempt(serial);
    const startedAt = Date.now();
    const began = performance.now();
    const outcome = await execute(bundlePath, call, current);
    send(['done', serial, outcome, startedAt, Math.round((performance.now() - began) * 100) / 100]);
  }
  current = undefined;
  stayAwake(() => !current);
}

for (const stream of [process.stdout, process.stderr]) {
  const decoder = new TextDecoder();
  stream.write = (data: string | Uint8Array, ...rest: unknown[]) => {
    const text = typeof data === 'string' ? data : decoder.decode(data, { stream: true });
    if (current) send(['print', current.serial, text]);
    const done = rest.at(-1);
    if (typeof done === 'function') process.nextTick(done);
    return true;
  };
}

port.on('message', (text: string) => {
  const message = JSON.parse(text) as ToWorker;
  if ('calls' in message) {
    for (const queued of message.calls) waiting.push(queued);
    if (!current) void work();
  } else if ('answer' in message) {
    if (current?.serial !== message.to) return;
    current.askers?.get(message.request)?.(message.answer);
    current.askers?.delete(message.request);
  } else if (current?.serial === message.stop) {
    current.stop(message.reason);
  }
});
