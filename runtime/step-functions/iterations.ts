import type { MapRun } from '../commands/execution-events.ts';
import { executionArn, stateMachineArn, statesArn, type Account } from '../commands/state-machine-arns.ts';
import type { RunSummary } from '../driver/run-summary.ts';
import type { Placed } from './events.ts';
import { dateOf } from './operation.ts';

const STATUSES: Record<string, string> = {
  ExecutionSucceeded: 'SUCCEEDED',
  ExecutionFailed: 'FAILED',
  ExecutionAborted: 'ABORTED',
};

export const isLandmark = ({ event }: Placed) => event.type.startsWith('Execution');

export const mapRunArnOf = (account: Account, { meta }: RunSummary, { label, id }: MapRun) =>
  statesArn(account, 'mapRun', `${meta.name}/${label}`, id);

/** An iteration of a distributed Map, by the events that start, end or redrive it. The end of its run aborts it. */
export function listedIteration(account: Account, run: RunSummary, mapRun: MapRun, landmarks: Placed[]) {
  const [first, last] = [landmarks[0]!, landmarks.at(-1)!];
  const [machine, name] = [`${run.meta.name}/${mapRun.label}`, first.event.of!];
  const ended = STATUSES[last.event.type];
  return {
    executionArn: executionArn(account, machine, name),
    stateMachineArn: stateMachineArn(account, machine),
    mapRunArn: mapRunArnOf(account, run, mapRun),
    name,
    status: ended ?? (run.meta.outcome ? 'ABORTED' : 'RUNNING'),
    startDate: dateOf(first.at),
    stopDate: dateOf(ended ? last.at : run.meta.endedAt),
    redriveCount: landmarks.filter(({ event }) => event.type === 'ExecutionRedriven').length,
  };
}
