import { hasCode } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { hideSealed } from '../../base/sealed.ts';
import {
  arnOfExecution,
  executionArn,
  type ExecutionContext,
  type StatesArn,
} from '../../commands/state-machine-arns.ts';
import type { Source } from '../../driver/interpreter.ts';
import type { RunOrigin } from '../../driver/records.ts';
import type { RunSummary } from '../../driver/run-summary.ts';
import { DAY_MS } from '../../driver/settings.ts';
import type { Item } from '../../platform/ports.ts';
import { untilWon } from '../common/contention.ts';
import { newRunId } from '../common/run-ids.ts';
import { inputOf, readRun } from '../common/run-lookup.ts';
import type { RunsContext } from '../runs/context.ts';
import { storedInput } from '../runs/inputs.ts';
import { labelsAtStart } from '../runs/labels.ts';
import { checkName, refusal } from './errors.ts';
import { executionNamePartition } from './keys.ts';
import { recordOf, resolveMachine, type MachineRecord } from './machines.ts';

/** No execution of Step Functions lasts longer. */
export const LONGEST_EXECUTION_MS = 366 * DAY_MS;

/** By these, the lists of runs find an execution. */
export const EXECUTION_LABELS = { name: 'execution', version: 'machine.version', alias: 'machine.alias' } as const;

export interface ExecutionRequest {
  /** Of a state machine, a version or an alias. */
  arn: StatesArn;
  /** Without one, the execution is named by its run's id. */
  name?: string;
  input: Json;
  traceHeader?: string;
  /** Gives what to run in place of the definition. */
  adapt?: (source: Source) => Source;
  /** For a run that another starts. A repeat with the same id finds that run, whatever has become of it. */
  runId?: string;
  origin?: Partial<Omit<RunOrigin, 'name' | 'plan' | 'context'>> & { onlyStore?: boolean };
}

export interface Execution {
  arn: string;
  run: RunSummary;
}

/** A second start under a name gives the first one's execution, if that is still running and has the same input. */
export async function startExecution(context: RunsContext, request: ExecutionRequest): Promise<Execution> {
  const { namespace, driver, definitions, caller } = context;
  const { arn, name, origin } = request;
  if (name !== undefined) checkName(name);
  const { machine, source, configuration, revisionId, version, alias } = await resolveMachine(context, arn);
  const planned = await definitions.plan(
    request.adapt?.(source) ?? (source.text === machine.source.text ? arn.name : source),
  );
  const input = await storedInput(context, planned, request.input);

  const ownId = request.runId ?? newRunId(context.clock.now(), context.uuid());
  const isExpress = machine.record.type === 'EXPRESS';
  const isUnique = name !== undefined && !isExpress;
  const runId = isUnique ? await takeName(context, arn.name, name, machine.record, ownId) : ownId;
  const started: ExecutionContext = {
    region: arn.region,
    account: arn.account,
    name: name ?? runId,
    roleArn: configuration.roleArn,
    version: version?.number,
    alias,
    revisionId,
    expressId: isExpress ? runId : undefined,
    traceHeader: request.traceHeader,
  };
  const labels = { ...origin?.labels };
  for (const [field, value] of [
    ['name', name],
    ['version', version?.number],
    ['alias', alias],
  ] as const) {
    if (value === undefined) delete labels[EXECUTION_LABELS[field]];
    else labels[EXECUTION_LABELS[field]] = String(value);
  }

  const isRepeat = runId !== ownId && (await driver.read({ namespace, runId })) !== undefined;
  const run = await driver.start({
    startedBy: caller.user,
    traceparent: caller.traceparent,
    ...origin,
    namespace,
    runId,
    name: planned.name,
    plan: planned.plan,
    input,
    labels: await labelsAtStart(context, planned.labels, input, labels),
    context: JSON.parse(JSON.stringify(started)) as Json,
  });
  if (runId !== ownId) {
    const shown = (value: Json) => JSON.stringify(hideSealed(value));
    if ((isRepeat && run.meta.outcome) || shown(await inputOf(driver, { namespace, runId })) !== shown(input))
      throw refusal('ExecutionAlreadyExists', executionArn(arn, arn.name, started.name), 'conflict');
  }
  return { arn: arnOfExecution(arn.name, started), run };
}

const NAME_KEY = 'run';
/** Whoever has taken a name stores its run within this time, or has died. */
const STARTING_MS = 60_000;

/** When a name was taken, and when the state machine of that time was created. */
type Taken = { format: 1; at: number; machineCreatedAt?: number };

/** The id of the run that has the name. One that an earlier state machine has used is free. */
function holderOf(item: Item | undefined, { createdAt }: MachineRecord): { runId: string; at: number } | undefined {
  const taken = item && (JSON.parse(item.value) as Taken);
  if (!taken || (createdAt !== undefined && taken.machineCreatedAt !== createdAt)) return undefined;
  return { runId: item.version!, at: taken.at };
}

/** Gives the id of the run that has the name, which is `runId` if the name was free. */
function takeName(context: RunsContext, machine: string, name: string, record: MachineRecord, runId: string) {
  const { namespace, store, driver, clock, settings } = context;
  const partition = executionNamePartition(namespace, machine, name);
  return untilWon(context, async () => {
    const now = clock.now();
    const taken = await store.get(partition, NAME_KEY);
    const holder = holderOf(taken, record);
    const isStarting = holder && now < holder.at + Math.min(STARTING_MS, settings.retentionMs);
    if (holder && (isStarting || (await driver.read({ namespace, runId: holder.runId })))) return holder.runId;
    const value = JSON.stringify({ format: 1, at: now, machineCreatedAt: record.createdAt } satisfies Taken);
    const expiresAt = now + LONGEST_EXECUTION_MS + settings.retentionMs;
    const item = { partition, key: NAME_KEY, value, version: runId, expiresAt };
    return (await store.put(item, taken ? { version: taken.version! } : 'absent')) ? runId : undefined;
  });
}

/** By the name that it was given, or else by its run's id. */
export async function findExecution(
  context: RunsContext,
  machine: string,
  name: string,
): Promise<RunSummary | undefined> {
  const [taken, record] = await Promise.all([
    context.store.get(executionNamePartition(context.namespace, machine, name), NAME_KEY),
    recordOf(context, machine),
  ]);
  const run = await readRun(context, holderOf(taken, record)?.runId ?? name).catch((error: unknown) => {
    if (!hasCode(error, 'not_found')) throw error;
  });
  return run && run.meta.name === machine ? run : undefined;
}
