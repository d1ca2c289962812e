import type { ServerContext } from '@modelcontextprotocol/server';
import type { OperationClient } from '../client/operations.ts';
import type { Run } from '../features/runs/client.ts';
import { progressOf } from './results.ts';

export interface Patience {
  seconds: number;
  /** A person may take days, so the caller had better know. */
  endsAtTask?: boolean;
  stopping?: AbortSignal;
}

/** Waits for a run's end, and tells a client that has asked for it whenever the run has got further. */
export async function awaitRun(client: OperationClient, started: Run, { mcpReq }: ServerContext, patience: Patience) {
  const signal = AbortSignal.any([mcpReq.signal, ...(patience.stopping ? [patience.stopping] : [])]);
  const progressToken = mcpReq._meta?.progressToken;
  const deadline = performance.now() + 1000 * patience.seconds;
  let [run, told, progress] = [started, '', 0];
  while (!run.endedAt && !signal.aborted) {
    const message = progressOf(run);
    if (progressToken !== undefined && message !== told)
      await mcpReq.notify({
        method: 'notifications/progress',
        params: { progressToken, progress: ++progress, message },
      });
    told = message;
    const left = (deadline - performance.now()) / 1000;
    if (left <= 0 || (patience.endsAtTask && run.currentSteps.some(({ taskId }) => taskId))) break;
    run = await client.getRun(run.runId, { waitSeconds: Math.min(1, left), signal });
  }
  return run;
}
