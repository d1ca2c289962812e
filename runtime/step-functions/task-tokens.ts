import { z } from 'zod';
import { isRefusal } from '../base/errors.ts';
import { runOfTaskToken } from '../commands/basic.ts';
import { demandTarget } from '../features/common/principal.ts';
import { RUN_ID_PATTERN } from '../features/common/run-ids.ts';
import { targetOfRun } from '../features/common/run-lookup.ts';
import type { TaskAnswer } from '../features/runs/client.ts';
import { refusal } from '../features/state-machines/errors.ts';
import { dataIn, operation, type Call } from './operation.ts';
import { invalidToken } from './paging.ts';

const TOKEN = z.string().min(1).max(2048);

export const FAILURE = { error: z.string().max(256).optional(), cause: z.string().max(32_768).optional() };

async function answer({ context, client, principal }: Call, token: string, read: () => TaskAnswer): Promise<void> {
  const runId = runOfTaskToken(token);
  if (runId === token || !RUN_ID_PATTERN.test(runId)) throw invalidToken();
  const result = read();
  try {
    if (principal.targets) demandTarget(principal, await targetOfRun(context, token));
    await client.answerTask(token, result);
  } catch (error) {
    if (!isRefusal(error)) throw error;
    if (error.code === 'not_found') throw refusal('TaskDoesNotExist', error.message);
    throw error.code === 'conflict' ? refusal('TaskTimedOut', 'Provided task does not exist anymore') : error;
  }
}

export const taskOperations = {
  SendTaskSuccess: operation('operator', { taskToken: TOKEN, output: z.string() }, (call, { taskToken, output }) =>
    answer(call, taskToken, () => ({ output: dataIn(output, (reason) => refusal('InvalidOutput', reason)) })),
  ),

  SendTaskFailure: operation('operator', { taskToken: TOKEN, ...FAILURE }, (call, { taskToken, error, cause }) =>
    answer(call, taskToken, () => ({ error: { name: error, message: cause } })),
  ),

  SendTaskHeartbeat: operation('operator', { taskToken: TOKEN }, (call, { taskToken }) =>
    answer(call, taskToken, () => ({ heartbeat: true })),
  ),
};
