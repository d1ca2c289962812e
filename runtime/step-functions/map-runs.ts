import { z } from 'zod';
import { hasCode } from '../base/errors.ts';
import { MAP_RUN_PREFIX, mapRunKey, type Counts, type MapRun } from '../commands/execution-events.ts';
import { stateMachineArn } from '../commands/state-machine-arns.ts';
import type { RunSummary } from '../driver/run-summary.ts';
import { StatesApiError, validationError } from '../features/state-machines/errors.ts';
import { addressOf, findMapRun, listed, readExecution } from './finding.ts';
import { mapRunArnOf } from './iterations.ts';
import { ARN, arnIn, dateOf, operation, withAudit, type Call } from './operation.ts';
import { descending, pageOf, PAGING } from './paging.ts';

export async function readMapRun(call: Call, text: string) {
  const arn = arnIn(call, text, 'mapRun');
  const found = await findMapRun(call, arn.name, arn.rest[0]!);
  if (found) return { arn, ...found };
  throw new StatesApiError('ResourceNotFound', `Resource not found: '${text}'`, 'not_found');
}

/** A cancel or a timeout of the whole run does not reach its Maps. */
const isCutOff = (run: RunSummary, { status }: MapRun) => status === 'RUNNING' && run.meta.outcome !== undefined;

const datesOf = (run: RunSummary, mapRun: MapRun) => ({
  startDate: dateOf(mapRun.startedAt),
  stopDate: dateOf(mapRun.stoppedAt ?? run.meta.endedAt),
});

function shownCounts({ running, succeeded, failed, aborted, total }: Counts, hasStopped: boolean) {
  return {
    pending: total - running - succeeded - failed - aborted,
    running: hasStopped ? 0 : running,
    succeeded,
    failed,
    timedOut: 0,
    aborted: aborted + (hasStopped ? running : 0),
    total,
    resultsWritten: succeeded + failed,
  };
}

export const mapRunOperations = {
  ListMapRuns: operation('viewer', { executionArn: ARN, ...PAGING }, async (call, request) => {
    const { arn, run, iteration } = await readExecution(call, request.executionArn);
    const { cells = [] } = (await call.context.driver.inspect(addressOf(call, run))) ?? {};
    const within = iteration && `${iteration.mapRun.thread}.${iteration.name.slice(iteration.mapRun.id.length + 1)}.`;
    const all = [...cells]
      .flatMap(([key, cell]) => (key.startsWith(MAP_RUN_PREFIX) ? (cell as MapRun) : []))
      .filter(({ thread }) => !within || `${thread}.`.startsWith(within));
    const { page, nextToken } = pageOf(all, request, ({ id }) => descending(Number(id.slice(run.runId.length + 1))));
    const mapRuns = page.map((mapRun) => ({
      executionArn: request.executionArn,
      mapRunArn: mapRunArnOf(arn, run, mapRun),
      stateMachineArn: stateMachineArn(arn, `${run.meta.name}/${mapRun.label}`),
      ...datesOf(run, mapRun),
    }));
    return { mapRuns, nextToken };
  }),

  DescribeMapRun: operation('viewer', { mapRunArn: ARN }, async (call, { mapRunArn }) => {
    const { arn, run, mapRun } = await readMapRun(call, mapRunArn);
    const hasStopped = isCutOff(run, mapRun);
    return {
      mapRunArn,
      executionArn: listed(run, arn).executionArn,
      status: hasStopped ? 'ABORTED' : mapRun.status,
      ...datesOf(run, mapRun),
      maxConcurrency: mapRun.maxConcurrency,
      toleratedFailureCount: mapRun.toleratedFailureCount ?? 0,
      toleratedFailurePercentage: mapRun.toleratedFailurePercentage ?? 0,
      executionCounts: shownCounts(mapRun.executions, hasStopped),
      itemCounts: shownCounts(mapRun.items, hasStopped),
      redriveCount: mapRun.redrives,
      redriveDate: dateOf(mapRun.redrivenAt),
    };
  }),

  UpdateMapRun: operation(
    'operator',
    {
      mapRunArn: ARN,
      maxConcurrency: z.int().min(0).optional(),
      toleratedFailureCount: z.int().min(0).optional(),
      toleratedFailurePercentage: z.number().min(0).max(100).optional(),
    },
    async (call, { mapRunArn, ...update }) => {
      const { run, mapRun } = await readMapRun(call, mapRunArn);
      const post = { mailbox: mapRunKey(mapRun.id), result: { output: update }, keep: false, label: 'Map run update' };
      await withAudit(call, run.runId, () =>
        call.context.driver.control(addressOf(call, run), { type: 'post', ...post }),
      ).catch((error: unknown) => {
        throw hasCode(error, 'conflict') ? validationError('Only a Map run that is running can be updated.') : error;
      });
    },
  ),
};
