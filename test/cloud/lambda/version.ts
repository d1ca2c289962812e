import { randomUUID } from 'node:crypto';
import { symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import pLimit, { type LimitFunction } from 'p-limit';
import { packagePath } from '../../../runtime/base/locations.ts';
import { scratchFolder } from '../../harness/support.ts';
import type { Account } from '../account.ts';
import { REGION, arn } from '../template.ts';
import type { InstanceAnswer } from './bootstrap.ts';
import { Instance, death } from './instance.ts';
import { throttling, type Quota } from './quota.ts';
import type { Trace } from './trace.ts';

export const MAX_PAYLOAD_BYTES = 6 * 1024 * 1024;

let provided: string | undefined;

/** Lambda's runtime has the AWS SDK, and no other package. */
function runtimeModules(): string {
  if (!provided) symlinkSync(packagePath('node_modules', '@aws-sdk'), join((provided = scratchFolder()), '@aws-sdk'));
  return provided;
}

export interface FunctionSpec {
  name: string;
  folder: string;
  /** The folders of its layers. */
  layers: string[];
  handler: string;
  role: string;
  environment: Record<string, string>;
  memoryMb: number;
  timeoutSeconds: number;
}

export interface Answer extends InstanceAnswer {
  requestId: string;
}

export interface Invocation {
  requestId: string;
  name: string;
  /** When it began and ended, by `performance.now()`. */
  from: number;
  to: number;
  /** It was the first of its process. */
  isCold: boolean;
  memoryMb: number;
  loadMs: number;
  peakMb: number;
  trace?: Trace;
}

export interface Surroundings {
  account: Account;
  quota: Quota;
  /** The Node.js that runs the functions. */
  node: string;
  /** Processes for each version of a function. More invocations hold their slots and wait, as for a cold start. */
  concurrency: number;
  isTraced: boolean;
  endpoint(): string;
  onLog(name: string, text: string): void;
  onInvocation(invocation: Invocation): void;
}

/** One version of a function, and its processes. */
export class FunctionVersion {
  readonly busy = new Set<Instance>();
  private readonly idle: Instance[] = [];
  private readonly inTurn: LimitFunction;
  private state: 'open' | 'retired' | 'stopped' = 'open';

  constructor(
    readonly spec: FunctionSpec,
    readonly version: string,
    private readonly surroundings: Surroundings,
  ) {
    this.inTurn = pLimit(surroundings.concurrency);
  }

  get underWay(): number {
    return this.inTurn.activeCount + this.inTurn.pendingCount;
  }

  /** Rejects with Lambda's 429 if the quota has no room. */
  async invoke(payload: string): Promise<Answer> {
    const answer = await this.tryInvoke(payload);
    if (!answer) throw throttling();
    return answer;
  }

  /** Gives nothing if the quota has no room. */
  async tryInvoke(payload: string): Promise<Answer | undefined> {
    const release = this.surroundings.quota.take(this.spec.name);
    if (!release) return undefined;
    const requestId = randomUUID();
    return { ...(await this.inTurn(() => this.run(payload, requestId).finally(release))), requestId };
  }

  /** Invocations that are under way finish on the old code. */
  retire(): void {
    this.state = 'retired';
    for (const instance of this.idle.splice(0)) instance.kill();
  }

  /** As when Lambda replaces its machines. */
  killAll(): void {
    for (const instance of [...this.idle.splice(0), ...this.busy]) instance.kill();
  }

  async stop(): Promise<void> {
    this.state = 'stopped';
    const instances = [...this.idle.splice(0), ...this.busy];
    for (const instance of instances) instance.kill();
    await Promise.all(instances.map((instance) => instance.ended));
  }

  private async run(payload: string, requestId: string): Promise<InstanceAnswer> {
    if (this.state === 'stopped') return death('Runtime.ExitError', 'The offline cloud has stopped');
    const { account } = this.surroundings;
    const { name, role, memoryMb, timeoutSeconds } = this.spec;
    // The most used process comes first, so that steady work meets warm caches.
    let instance = this.idle.sort((a, b) => a.invocations - b.invocations).pop();
    while (!instance?.alive) instance = this.idle.pop() ?? this.launch();

    this.busy.add(instance);
    const isCold = instance.invocations === 0;
    account.charge(role, 'lambdaRequests');
    const from = performance.now();
    const answer = await instance.invoke({
      payload,
      requestId,
      arn: arn('lambda', `function:${name}`),
      remainingMs: timeoutSeconds * 1000,
      skipMs: account.clock.skippedMs,
      isTraced: this.surroundings.isTraced,
    });
    this.busy.delete(instance);
    if (this.state === 'open') this.idle.push(instance);
    else instance.kill();

    const { loadMs, peakMb, trace } = answer;
    this.surroundings.onInvocation({
      requestId,
      name,
      from,
      to: performance.now(),
      isCold,
      memoryMb,
      loadMs,
      peakMb,
      trace,
    });
    if (peakMb > memoryMb) account.violations.push(`${name} used ${Math.round(peakMb)} MB, and has ${memoryMb}`);
    if (Buffer.byteLength(answer.payload) <= MAX_PAYLOAD_BYTES) return answer;
    account.violations.push(`${name} answered with more than ${MAX_PAYLOAD_BYTES} bytes`);
    return death('Function.ResponseSizeTooLarge', 'Response payload size exceeded maximum allowed payload size');
  }

  private launch(): Instance {
    const { name, folder, layers, handler, role, environment, memoryMb } = this.spec;
    const env = {
      PATH: process.env.PATH ?? '',
      TMPDIR: scratchFolder(),
      HOME: scratchFolder(),
      // Lambda sizes the heap to the function's memory.
      NODE_OPTIONS: `--max-old-space-size=${Math.floor(memoryMb * 0.9)} --max-semi-space-size=${Math.ceil(memoryMb / 60)}`,
      NODE_PATH: [...layers.map((layer) => join(layer, 'nodejs', 'node_modules')), runtimeModules()].join(delimiter),
      ...environment,
      _HANDLER: handler,
      LAMBDA_TASK_ROOT: folder,
      AWS_LAMBDA_FUNCTION_NAME: name,
      AWS_LAMBDA_FUNCTION_VERSION: this.version,
      AWS_LAMBDA_FUNCTION_MEMORY_SIZE: String(memoryMb),
      AWS_REGION: REGION,
      AWS_ACCESS_KEY_ID: role,
      AWS_SECRET_ACCESS_KEY: 'offline',
      AWS_ENDPOINT_URL: this.surroundings.endpoint(),
      AWS_EC2_METADATA_DISABLED: 'true',
      // The SDK's notice about Node.js 20 does not apply to the runtime that is deployed.
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
    };
    return new Instance(this.surroundings.node, folder, env, (text) => {
      this.surroundings.account.charge(role, 'logBytes', Buffer.byteLength(text));
      this.surroundings.onLog(name, text);
    });
  }
}
