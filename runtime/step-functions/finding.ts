import { hasCode } from '../base/errors.ts';
import { mapRunKey, type MapRun } from '../commands/execution-events.ts';
import {
  executionArn,
  stateMachineArn,
  type Account,
  type ExecutionContext,
  type StatesArn,
} from '../commands/state-machine-arns.ts';
import type { RunSummary } from '../driver/run-summary.ts';
import { readRun } from '../features/common/run-lookup.ts';
import { refusal } from '../features/state-machines/errors.ts';
import { findExecution } from '../features/state-machines/executions.ts';
import { arnIn, dateOf, type Call } from './operation.ts';

/** An execution is a run, or an iteration of a distributed Map within one. */
export interface Found {
  arn: StatesArn;
  run: RunSummary;
  iteration?: { name: string; mapRun: MapRun };
}

export const startOf = ({ meta }: RunSummary) => meta.context as ExecutionContext | undefined;

export const addressOf = ({ context }: Call, { runId }: RunSummary) => ({ namespace: context.namespace, runId });

/** `machine` is the state machine's name, a slash and the Map's label. */
export async function findMapRun(call: Call, machine: string, id: string) {
  const run = await readRun(call.context, id.split('-', 1)[0]!).catch((error: unknown) => {
    if (!hasCode(error, 'not_found')) throw error;
  });
  if (!run) return undefined;
  const state = await call.context.driver.inspect(addressOf(call, run));
  const mapRun = state?.cells.get(mapRunKey(id)) as MapRun | undefined;
  return mapRun && machine === `${run.meta.name}/${mapRun.label}` ? { run, mapRun } : undefined;
}

export const noSuchExecution = ({ name, rest, ...account }: StatesArn) =>
  refusal('ExecutionDoesNotExist', executionArn(account, name, rest[0]!), 'not_found');

export async function readExecution(call: Call, text: string): Promise<Found> {
  const arn = arnIn(call, text, 'execution');
  const name = arn.rest[0]!;
  if (arn.name.includes('/')) {
    const found = await findMapRun(call, arn.name, name.replace(/-\d+$/, ''));
    if (found) return { arn, run: found.run, iteration: { name, mapRun: found.mapRun } };
  } else {
    const run = await findExecution(call.context, arn.name, name);
    if (run) return { arn, run };
  }
  throw noSuchExecution(arn);
}

const STATUSES = {
  succeeded: 'SUCCEEDED',
  skipped: 'SUCCEEDED',
  failed: 'FAILED',
  timed_out: 'TIMED_OUT',
  cancelled: 'ABORTED',
} as const;

export const statusOf = ({ meta }: RunSummary) => (meta.outcome ? STATUSES[meta.outcome.status] : 'RUNNING');

/** What a list of executions shows of a run. */
export function listed(run: RunSummary, asked: Account) {
  const { name: machine, startedAt, endedAt, restarts, restarted } = run.meta;
  const started = startOf(run);
  const { name = run.runId, version, alias } = started ?? {};
  const arn = stateMachineArn(started ?? asked, machine);
  return {
    executionArn: executionArn(started ?? asked, machine, name),
    stateMachineArn: arn,
    stateMachineVersionArn: version && `${arn}:${version}`,
    stateMachineAliasArn: alias && `${arn}:${alias}`,
    name,
    status: statusOf(run),
    startDate: dateOf(startedAt),
    stopDate: dateOf(endedAt),
    redriveCount: restarts,
    redriveDate: dateOf(restarted?.at),
  };
}
