import pLimit from 'p-limit';
import { z } from 'zod';
import { hasCode } from '../base/errors.ts';
import type { RunStatus } from '../features/runs/client.ts';
import { validationError } from '../features/state-machines/errors.ts';
import { EXECUTION_LABELS } from '../features/state-machines/executions.ts';
import { isVersionNumber, readMachine } from '../features/state-machines/machines.ts';
import { recordedEvents, type Placed } from './events.ts';
import { notSupported } from './executions.ts';
import { listed } from './finding.ts';
import { isLandmark, listedIteration } from './iterations.ts';
import { readMapRun } from './map-runs.ts';
import { ARN, arnIn, operation, type Call } from './operation.ts';
import { descending, invalidToken, pageOf, PAGING, placeIn, sizeOf, tokenFor } from './paging.ts';

const READ_AT_ONCE = 20;

const RUN_STATUSES = {
  SUCCEEDED: ['succeeded', 'skipped'],
  TIMED_OUT: ['timed_out'],
  PENDING_REDRIVE: [],
  ABORTED: ['cancelled'],
  FAILED: ['failed'],
  RUNNING: ['queued', 'running', 'waiting', 'suspended'],
} satisfies Record<string, RunStatus[]>;

const REQUEST = {
  stateMachineArn: ARN.optional(),
  mapRunArn: ARN.optional(),
  statusFilter: z.enum(Object.keys(RUN_STATUSES) as (keyof typeof RUN_STATUSES)[]).optional(),
  redriveFilter: z.enum(['REDRIVEN', 'NOT_REDRIVEN']).optional(),
  ...PAGING,
  nextToken: z.string().min(1).max(3096).optional(),
};

type Request = z.output<z.ZodObject<typeof REQUEST>>;

async function listRuns(call: Call, text: string, request: Request) {
  const { context } = call;
  const arn = arnIn(call, text, 'stateMachine');
  const { record } = await readMachine(context, arn);
  if (record.type === 'EXPRESS') throw notSupported();
  const { statusFilter, redriveFilter } = request;
  if (redriveFilter || statusFilter === 'PENDING_REDRIVE')
    throw validationError('A redriveFilter and the status PENDING_REDRIVE need a mapRunArn.');

  const [qualifier] = arn.rest;
  const query = {
    name: arn.name,
    status: statusFilter && RUN_STATUSES[statusFilter],
    label: qualifier && `${EXECUTION_LABELS[isVersionNumber(qualifier) ? 'version' : 'alias']}=${qualifier}`,
    since: record.createdAt === undefined ? undefined : new Date(record.createdAt).toISOString(),
    cursor: placeIn(request),
    limit: sizeOf(request),
  };
  const { items, cursor } = await context.runList.page(context.namespace, query).catch((error: unknown) => {
    throw query.cursor !== undefined && hasCode(error, 'invalid') ? invalidToken() : error;
  });
  const inTurn = pLimit(READ_AT_ONCE);
  const { driver, namespace } = context;
  const runs = await Promise.all(items.map(({ runId }) => inTurn(() => driver.read({ namespace, runId }))));
  return { executions: runs.flatMap((run) => (run ? listed(run, arn) : [])), nextToken: cursor && tokenFor(cursor) };
}

async function listIterations(call: Call, text: string, request: Request) {
  const { arn, run, mapRun } = await readMapRun(call, text);
  const landmarks = new Map<string, Placed[]>();
  for await (const placed of recordedEvents(call, run)) {
    const { details: _details, ...event } = placed.event;
    if (!event.of?.startsWith(`${mapRun.id}-`) || !isLandmark(placed)) continue;
    landmarks.set(event.of, [...(event.id === 1 ? [] : landmarks.get(event.of)!), { ...placed, event }]);
  }
  const { statusFilter, redriveFilter } = request;
  const fitting = Array.from(landmarks.values(), (its) => listedIteration(arn, run, mapRun, its)).filter(
    ({ status, redriveCount }) =>
      (!statusFilter || status === statusFilter) &&
      (!redriveFilter || redriveCount > 0 === (redriveFilter === 'REDRIVEN')),
  );
  const { page, nextToken } = pageOf(fitting, request, ({ name }) =>
    descending(Number(name.slice(mapRun.id.length + 1))),
  );
  return { executions: page, nextToken };
}

export const listOperations = {
  ListExecutions: operation('viewer', REQUEST, (call, request) => {
    const { stateMachineArn, mapRunArn } = request;
    if (stateMachineArn !== undefined && mapRunArn === undefined) return listRuns(call, stateMachineArn, request);
    if (mapRunArn !== undefined && stateMachineArn === undefined) return listIterations(call, mapRunArn, request);
    throw validationError('Give either a stateMachineArn or a mapRunArn.');
  }),
};
