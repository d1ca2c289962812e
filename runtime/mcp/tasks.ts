import { ProtocolError, ProtocolErrorCode } from '@modelcontextprotocol/server';
import type { DetailedTask, TaskStore } from '@modelcontextprotocol/server/ext/tasks';
import { hasCode, PackrunError } from '../base/errors.ts';
import type { OperationClient } from '../client/operations.ts';
import type { Run } from '../features/runs/client.ts';
import { progressOf, resultOf } from './results.ts';

// A task of the protocol is a run, so it outlasts the connection and the server, and any server can tell of it.

function taskOf(run: Run): DetailedTask {
  const { runId: taskId, startedAt: createdAt, endedAt, status } = run;
  const task = { taskId, createdAt, lastUpdatedAt: endedAt ?? new Date().toISOString(), ttlMs: null };
  if (!endedAt) return { ...task, status: 'working', statusMessage: progressOf(run), pollIntervalMs: 1000 };
  return status === 'cancelled' ? { ...task, status } : { ...task, status: 'completed', result: resultOf(run) };
}

export function runsAsTasks(client: OperationClient): TaskStore {
  async function find(runId: string): Promise<Run | undefined> {
    try {
      return await client.getRun(runId);
    } catch (error) {
      if (error instanceof PackrunError && /^(not_found|forbidden|invalid)$/.test(error.code)) return undefined;
      throw error;
    }
  }
  return {
    create: async ({ context }) => taskOf(context!.run as Run),
    get: (runId) => find(runId).then((run) => run && taskOf(run)),
    async update(runId) {
      if (!(await find(runId))) return false;
      throw new ProtocolError(ProtocolErrorCode.InvalidParams, 'A run takes no input here. People answer its tasks.');
    },
    async cancel(runId) {
      if (!(await find(runId))) return false;
      await client.cancel(runId, 'Cancelled through MCP').catch((error: unknown) => {
        // It has ended meanwhile.
        if (!hasCode(error, 'conflict')) throw error;
      });
      return true;
    },
  };
}
