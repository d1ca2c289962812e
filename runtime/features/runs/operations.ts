import { z } from 'zod';
import { route } from '../../api/route.ts';
import { RUN_STATUSES } from '../../client/client.ts';
import { ACTION_PREFIX } from '../definitions/definitions.ts';
import {
  count,
  definitionFile,
  historyPage,
  json,
  position,
  run,
  runDefinition,
  runPage,
  unzip,
  wait,
  zips,
} from './schemas.ts';

export const INVOKE_PATH = '/v1/actions/{name}/invoke';

export const runRoutes = [
  route({
    id: 'invokeAction',
    method: 'post',
    path: INVOKE_PATH,
    role: 'operator',
    summary: 'Run an action with these inputs, and wait for it',
    body: json,
    query: z.strictObject({ wait }),
    answer: run,
    starts: true,
    target: async (call) => (await call.operations.describe(ACTION_PREFIX + call.param('name'))).name,
    handle: (call) =>
      call.operations.start(ACTION_PREFIX + call.param('name'), call.body, {
        idempotencyKey: call.idempotencyKey,
        ...call.waiting(call.query.wait ?? Infinity),
      }),
  }),
  route({
    id: 'startRun',
    method: 'post',
    path: '/v1/runs',
    role: 'operator',
    summary: 'Start a run of an action, of an installed definition, or of a definition that is given here',
    body: z.strictObject({
      target: z.union([z.string(), definitionFile]),
      input: json.optional(),
      packs: zips,
      agent: z.string().optional().describe('The address of the agent to run an action on.'),
    }),
    bringsCode: ({ target, packs = [], agent }) =>
      typeof target !== 'string' || packs.length > 0 || agent !== undefined,
    target: async ({ operations, body }) => (await operations.describe(body.target as string)).name,
    query: z.strictObject({ wait }),
    answer: run,
    starts: true,
    handle: (call) =>
      call.operations.start(call.body.target, call.body.input, {
        packs: unzip(call.body.packs),
        agent: call.body.agent,
        idempotencyKey: call.idempotencyKey,
        ...call.waiting(call.query.wait),
      }),
  }),
  route({
    id: 'listRuns',
    method: 'get',
    path: '/v1/runs',
    role: 'viewer',
    summary: 'List runs, the newest first',
    query: z.strictObject({
      name: z.string().optional(),
      status: z.enum(RUN_STATUSES).optional(),
      ended: z.stringbool().optional(),
      since: z.string().optional(),
      until: z.string().optional(),
      cursor: z.string().optional(),
      limit: count(1000),
    }),
    answer: runPage,
    target: 'any',
    async handle({ operations, query, principal: { targets } }) {
      const page = await operations.listRuns(query);
      return { ...page, items: page.items.filter((it) => !targets || (targets.includes(it.name) && !it.parentRunId)) };
    },
  }),
  route({
    id: 'getRun',
    method: 'get',
    path: '/v1/runs/{id}',
    role: 'viewer',
    summary: 'Read a run',
    query: z.strictObject({ wait }),
    answer: run,
    handle: (call) => call.operations.getRun(call.param('id'), call.waiting(call.query.wait)),
  }),
  route({
    id: 'getHistory',
    method: 'get',
    path: '/v1/runs/{id}/history',
    role: 'viewer',
    summary: "Read a page of a run's history",
    query: z.strictObject({
      cursor: z.string().optional(),
      upTo: z.string().optional().describe('Gives the last events up to "end", or up to the event with this cursor.'),
      limit: count(1000),
      brief: z.stringbool().optional(),
    }),
    answer: historyPage,
    handle: (call) => call.operations.history(call.param('id'), call.query),
  }),
  route({
    id: 'getRunDefinition',
    method: 'get',
    path: '/v1/runs/{id}/definition',
    role: 'viewer',
    summary: 'Read the definition that a run keeps, with its graph and the estimates of its steps',
    answer: runDefinition,
    handle: (call) => call.operations.runDefinition(call.param('id')),
  }),
  route({
    id: 'getRunPosition',
    method: 'get',
    path: '/v1/runs/{id}/position',
    role: 'viewer',
    summary: "Tell where a run stands or stopped: a script's line, or nodes of its graph",
    answer: position,
    handle: (call) => call.operations.runPosition(call.param('id')),
  }),
];
