import { z } from 'zod';
import { hasCode } from '../base/errors.ts';
import type { Json } from '../base/json.ts';
import { hideSealed } from '../base/sealed.ts';
import { stateMachineArn } from '../commands/state-machine-arns.ts';
import type { RunSummary } from '../driver/run-summary.ts';
import { inputOf, readRun } from '../features/common/run-lookup.ts';
import { awaitEnd } from '../features/runs/waiting.ts';
import { refusal, StatesApiError, validationError } from '../features/state-machines/errors.ts';
import { startExecution, type ExecutionRequest } from '../features/state-machines/executions.ts';
import { currentRevision, findMachine, readMachine, revisionsIn } from '../features/state-machines/machines.ts';
import { describeRevision } from './descriptions.ts';
import { errorOfEnd, eventsOfIteration, reasonFor } from './events.ts';
import { addressOf, listed, noSuchExecution, readExecution, startOf, statusOf, type Found } from './finding.ts';
import { isLandmark, listedIteration, mapRunArnOf } from './iterations.ts';
import { ARN, dateOf, INCLUDED_DATA, dataIn, NAME, operation, type Call } from './operation.ts';
import { FAILURE } from './task-tokens.ts';
import { startArnIn } from './test-cases.ts';

/** A little longer than an express execution may last. */
const LONGEST_WAIT_SECONDS = 305;

const START = {
  stateMachineArn: ARN,
  name: NAME.optional(),
  input: z.string().default('{}'),
  traceHeader: z.string().max(256).optional(),
};

export const notSupported = () =>
  new StatesApiError('StateMachineTypeNotSupported', 'This operation is not supported by this type of state machine');

export const inputIn = (text: string) =>
  dataIn(
    text,
    (reason) => new StatesApiError('InvalidExecutionInput', `Invalid State Machine Execution Input: '${reason}'`),
  );

function start(
  call: Call,
  target: Pick<ExecutionRequest, 'arn' | 'adapt'>,
  { name, input, traceHeader }: z.output<z.ZodObject<typeof START>>,
) {
  return startExecution(call.context, { ...target, name, input: inputIn(input), traceHeader });
}

/** The error is not one that clients retry, which would start the work again. */
export async function awaitOutcome(call: Call, run: RunSummary): Promise<RunSummary> {
  const { context, signal } = call;
  const waitSeconds = call.maxWaitSeconds ?? LONGEST_WAIT_SECONDS;
  await awaitEnd(context, addressOf(call, run), { waitSeconds, signal }, () => readRun(context, run.runId));
  const ended = await readRun(context, run.runId);
  if (ended.meta.outcome) return ended;
  const remedy = `It goes on: "packrun runs show ${run.runId}" shows it.`;
  throw new StatesApiError(
    'ExecutionStillRunning',
    `The run has not ended, and this request can wait no longer. ${remedy}`,
  );
}

export const textOf = (value: Json) => JSON.stringify(hideSealed(value));

const data = (field: string, text: Json | undefined, isBrief: boolean) =>
  text !== undefined && { [field]: isBrief ? undefined : text, [`${field}Details`]: { included: !isBrief } };

async function dataOf(call: Call, run: RunSummary, isBrief: boolean) {
  const { outcome } = run.meta;
  return {
    traceHeader: startOf(run)?.traceHeader,
    ...data('input', textOf(await inputOf(call.context.driver, addressOf(call, run))), isBrief),
    ...(outcome && ('output' in outcome ? data('output', textOf(outcome.output), isBrief) : errorOfEnd(outcome))),
  };
}

function redriveStatusOf(status: string, redrivable: string) {
  if (status !== 'RUNNING' && status !== 'SUCCEEDED') return { redriveStatus: redrivable };
  return { redriveStatus: 'NOT_REDRIVABLE', redriveStatusReason: `Execution is ${status} and cannot be redriven` };
}

async function describeIteration(call: Call, { arn, run, iteration }: Required<Found>, isBrief: boolean) {
  const landmarks = (await eventsOfIteration(call, run, iteration.name)).filter(isLandmark);
  if (landmarks.length === 0) throw noSuchExecution(arn);
  const shown = listedIteration(arn, run, iteration.mapRun, landmarks);
  const { output, error, cause } = landmarks.at(-1)!.event.details ?? {};
  return {
    ...shown,
    ...data('input', landmarks[0]!.event.details?.input, isBrief),
    ...data('output', output, isBrief),
    error,
    cause,
    ...redriveStatusOf(shown.status, 'REDRIVABLE_BY_MAP_RUN'),
  };
}

async function readWhole(call: Call, text: string): Promise<RunSummary> {
  const { run, iteration } = await readExecution(call, text);
  if (iteration) throw validationError('packrun controls an iteration of a Map only through the execution around it.');
  return run;
}

export const executionOperations = {
  StartExecution: operation('operator', START, async (call, request) => {
    const { arn, run } = await start(call, await startArnIn(call, request.stateMachineArn), request);
    return { executionArn: arn, startDate: dateOf(run.meta.startedAt) };
  }),

  StartSyncExecution: operation('operator', { ...START, includedData: INCLUDED_DATA }, async (call, request) => {
    const { arn, adapt } = await startArnIn(call, request.stateMachineArn);
    if ((await readMachine(call.context, arn)).record.type !== 'EXPRESS') throw notSupported();
    const started = await start(call, { arn, adapt }, request);
    const run = await awaitOutcome(call, started.run);
    const { name, status, startDate, stopDate } = listed(run, arn);
    const tenths = Math.max(1, Math.ceil((run.meta.endedAt! - run.meta.startedAt) / 100));
    return {
      executionArn: started.arn,
      stateMachineArn: stateMachineArn(arn, arn.name),
      name,
      // The API has no other status for one that was cancelled.
      status: status === 'ABORTED' ? 'FAILED' : status,
      startDate,
      stopDate,
      ...(await dataOf(call, run, request.includedData === 'METADATA_ONLY')),
      billingDetails: { billedDurationInMilliseconds: 100 * tenths, billedMemoryUsedInMB: 64 },
    };
  }),

  DescribeExecution: operation('viewer', { executionArn: ARN, includedData: INCLUDED_DATA }, async (call, request) => {
    const { arn, run, iteration } = await readExecution(call, request.executionArn);
    const isBrief = request.includedData === 'METADATA_ONLY';
    if (iteration) return describeIteration(call, { arn, run, iteration }, isBrief);
    return {
      ...listed(run, arn),
      ...(await dataOf(call, run, isBrief)),
      ...redriveStatusOf(statusOf(run), 'REDRIVABLE'),
    };
  }),

  DescribeStateMachineForExecution: operation(
    'viewer',
    { executionArn: ARN, includedData: INCLUDED_DATA },
    async (call, request) => {
      const { context } = call;
      const { arn, run, iteration } = await readExecution(call, request.executionArn);
      const [{ source }, machine] = await Promise.all([
        context.plans.get(context.namespace, run.meta.plan),
        findMachine(context, run.meta.name),
      ]);
      const { roleArn, revisionId, version: number } = startOf(run) ?? {};
      const version = machine?.record.versions.find((known) => known.number === number);
      const known = version
        ? await revisionsIn(context).get(context.namespace, version.document)
        : machine && currentRevision(machine);
      const configuration = { ...known?.configuration, ...(roleArn && { roleArn }) };
      const { updatedAt, createdAt } = machine?.record ?? {};
      return {
        stateMachineArn: stateMachineArn(arn, run.meta.name),
        ...describeRevision({ source, configuration, revisionId }, arn, request.includedData === 'METADATA_ONLY'),
        updateDate: dateOf(Math.min(updatedAt ?? createdAt ?? machine?.installedAt ?? Infinity, run.meta.startedAt)),
        ...(iteration && { mapRunArn: mapRunArnOf(arn, run, iteration.mapRun), label: iteration.mapRun.label }),
      };
    },
  ),

  StopExecution: operation(
    'operator',
    { executionArn: ARN, ...FAILURE },
    async (call, { executionArn, error, cause }) => {
      const { runId, meta } = await readWhole(call, executionArn);
      // As on AWS, one that has ended is left as it is.
      if (!meta.outcome) {
        await call.client.cancel(runId, reasonFor(error, cause)).catch((thrown: unknown) => {
          if (!hasCode(thrown, 'conflict')) throw thrown;
        });
      }
      return { stopDate: dateOf((await readRun(call.context, runId)).meta.endedAt ?? call.context.clock.now()) };
    },
  ),

  RedriveExecution: operation(
    'operator',
    { executionArn: ARN, clientToken: z.string().min(1).max(64).optional() },
    async (call, { executionArn, clientToken }) => {
      const { runId } = await readWhole(call, executionArn);
      await call.client.restart(runId, { idempotencyKey: clientToken }).catch((error: unknown) => {
        throw hasCode(error, 'conflict') ? refusal('ExecutionNotRedrivable', error.message, 'conflict') : error;
      });
      return { redriveDate: dateOf((await readRun(call.context, runId)).meta.restarted?.at) };
    },
  ),
};
