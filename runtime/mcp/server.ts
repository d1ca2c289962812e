import {
  ProtocolError,
  ProtocolErrorCode,
  McpServer,
  type CallToolResult,
  type ServerContext,
} from '@modelcontextprotocol/server';
import { declaresTasksExtension, TasksExtension } from '@modelcontextprotocol/server/ext/tasks';
import manifest from '../../package.json' with { type: 'json' };
import { INTERNAL_ERROR } from '../api/problems.ts';
import type { JsonObject } from '../base/json.ts';
import { forCaller } from '../base/log.ts';
import type { OperationClient } from '../client/operations.ts';
import type { Run } from '../features/runs/client.ts';
import { resultOf, WAIT_TOOL } from './results.ts';
import { RUN_TOOLS } from './run-tools.ts';
import { callOf, listTargets, UnknownTool } from './targets.ts';
import { runsAsTasks } from './tasks.ts';
import { awaitRun } from './waiting.ts';

/** Clients give up on a call after a minute. */
const CALL_SECONDS = 25;
/** A client that takes tasks gets one for whatever is not done at once. */
const SECONDS_BEFORE_TASK = 2;

const INSTRUCTIONS = `Each tool starts a durable run of an action or a workflow, but those named packrun_…, which only read. \
A run that has not ended goes on by itself: await it with ${WAIT_TOOL}, and do not start it again. \
A password input takes the name of a stored secret. Only people can answer an approval.`;

export interface McpOptions {
  maxWaitSeconds?: number;
  stopping?: AbortSignal;
}

/** A server for one caller. It keeps nothing: whatever lasts is a run. */
export function createMcpServer(
  client: OperationClient,
  { maxWaitSeconds = Infinity, stopping }: McpOptions = {},
): McpServer {
  const tasks = new TasksExtension(runsAsTasks(client));
  const mcp = new McpServer(
    { name: 'packrun', version: manifest.version },
    { capabilities: { tools: { listChanged: false } }, instructions: INSTRUCTIONS, extensions: [tasks] },
  );

  async function call(name: string, given: JsonObject, context: ServerContext): Promise<CallToolResult> {
    const wait = (run: Run, seconds: number, endsAtTask = false) =>
      awaitRun(client, run, context, { seconds: Math.min(seconds, maxWaitSeconds), endsAtTask, stopping });
    const own = RUN_TOOLS.find(({ tool }) => tool.name === name);
    if (own) return own.call({ client, wait }, given);

    const started = await client.start(...(await callOf(client, name, given)), { labels: { via: 'mcp' } });
    const takesTasks = declaresTasksExtension(context);
    // An error now would make a model start it again.
    const run = await wait(started, takesTasks ? SECONDS_BEFORE_TASK : CALL_SECONDS, true).catch(() => started);
    return takesTasks && !run.endedAt ? tasks.create(context, { context: { run } }) : resultOf(run);
  }

  // The tools are not registered one by one, since they change with each install.
  const { server } = mcp;
  server.setRequestHandler('tools/list', async ({ params }) => {
    const page = await listTargets(client, params?.cursor);
    return params?.cursor ? page : { ...page, tools: [...RUN_TOOLS.map(({ tool }) => tool), ...page.tools] };
  });
  server.setRequestHandler('tools/call', async ({ params: { name, arguments: given = {} } }, context) => {
    try {
      return await call(name, given as JsonObject, context);
    } catch (error) {
      if (error instanceof UnknownTool) throw new ProtocolError(ProtocolErrorCode.InvalidParams, error.message);
      // As a result, so that the model sees it and can correct its call.
      return { content: [{ type: 'text', text: forCaller(error)?.message ?? INTERNAL_ERROR }], isError: true };
    }
  });
  return mcp;
}
