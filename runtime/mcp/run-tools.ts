import type { CallToolResult, Tool } from '@modelcontextprotocol/server';
import { z } from 'zod';
import { parse } from '../api/parse.ts';
import type { OperationClient } from '../client/operations.ts';
import { RUN_STATUSES, type Run } from '../features/runs/client.ts';
import { answer, resultOf, WAIT_TOOL } from './results.ts';
import { resultSchemaOf } from './schemas.ts';

// The tools that find, read and await runs.

export interface RunToolContext {
  client: OperationClient;
  wait(run: Run, seconds: number): Promise<Run>;
}

export interface RunTool {
  tool: Tool;
  call(context: RunToolContext, given: unknown): Promise<CallToolResult>;
}

function define<Input extends z.ZodObject>(
  about: Pick<Tool, 'name' | 'title' | 'description' | 'outputSchema'>,
  input: Input,
  call: (context: RunToolContext, input: z.infer<Input>) => Promise<CallToolResult>,
): RunTool {
  const inputSchema = z.toJSONSchema(input, { io: 'input' }) as Tool['inputSchema'];
  return {
    tool: { ...about, inputSchema, annotations: { readOnlyHint: true, openWorldHint: false } },
    call: (context, given) => call(context, parse(input, given, 'The input') as z.infer<Input>),
  };
}

const runId = z.string().min(1);
const cursor = z.string().optional().describe('From the page before.');

/** Reading a run that has failed is no failure of the tool. */
const read = (run: Run) => ({ ...resultOf(run), isError: false });

export const RUN_TOOLS = [
  define(
    {
      name: 'packrun_find_runs',
      title: 'Find runs',
      description: 'Lists the runs that fit all that is given, the newest first. With a cursor, there may be more.',
    },
    z.strictObject({
      name: z.string().optional().describe('Of the action or workflow.'),
      status: z.array(z.enum(RUN_STATUSES)).optional().describe('Any of these.'),
      label: z.array(z.string()).optional().describe('All of these, each as KEY=VALUE.'),
      search: z.string().optional().describe("A run's id, part of its name, or words of a label or the input."),
      since: z.string().optional().describe('Of the start: ISO 8601, or how long ago, as in 1h.'),
      limit: z.int().min(1).max(100).default(20),
      cursor,
    }),
    async ({ client }, query) => answer(await client.listRuns(query)),
  ),
  define(
    {
      name: 'packrun_get_run',
      title: 'Read a run',
      description: "Gives a run's status, and its output, its error or what it waits for.",
      outputSchema: resultSchemaOf(),
    },
    z.strictObject({ runId }),
    async ({ client }, input) => read(await client.getRun(input.runId)),
  ),
  define(
    {
      name: 'packrun_get_history',
      title: "Read a run's history",
      description: "Gives a page of a run's steps with their logs and errors, the oldest first.",
    },
    z.strictObject({ runId, limit: z.int().min(1).max(200).default(50), cursor }),
    async ({ client }, { runId: id, ...query }) => {
      // Without the steps' inputs and outputs, which may hold a task's token or link.
      const { items, cursor: next, hasMore } = await client.history(id, { ...query, brief: true, raised: true });
      return answer({ events: items.map(({ cursor: _cursor, ...event }) => event), cursor: next, hasMore });
    },
  ),
  define(
    {
      name: WAIT_TOOL,
      title: 'Wait for a run',
      description: 'Answers as soon as the run has ended, or else after some seconds. Then it can be called again.',
      outputSchema: resultSchemaOf(),
    },
    z.strictObject({ runId, seconds: z.number().min(0).max(50).default(25) }),
    async (context, input) => resultOf(await context.wait(await context.client.getRun(input.runId), input.seconds)),
  ),
];
