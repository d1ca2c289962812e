import { z } from 'zod';
import { route } from '../../api/route.ts';
import type { AgentInfo } from '../../commands/agents.ts';
import { count, json } from '../runs/schemas.ts';

const text = z.string();

const agent = z.object({
  name: text,
  node: text,
  capabilities: z.array(text),
  groups: z.array(text),
  platform: text,
  arch: text,
  version: text,
  temporaryFolder: text,
  system: z.boolean(),
  online: z.boolean(),
  lastSeenAt: text,
}) satisfies z.ZodType<AgentInfo>;

export const agentAndJobRoutes = [
  route({
    id: 'listAgents',
    method: 'get',
    path: '/v1/agents',
    role: 'viewer',
    summary: 'List the agents, or those that an address means',
    query: z.strictObject({ address: text.optional() }),
    answer: z.object({ items: z.array(agent) }),
    handle: async ({ operations, query }) => ({ items: await operations.agents.list(query.address) }),
  }),
  route({
    id: 'removeAgent',
    method: 'delete',
    path: '/v1/agents/{name}',
    role: 'admin',
    summary: 'Forget an agent, so that no step waits for it',
    answer: agent,
    handle: (call) => call.operations.agents.remove(call.param('name')),
  }),
  route({
    id: 'listReports',
    method: 'get',
    path: '/v1/runs/{id}/reports',
    role: 'viewer',
    summary: "List the reports of a run's jobs",
    answer: z.object({ items: z.array(z.object({ id: text, step: text.optional(), agent: text.optional() })) }),
    handle: async (call) => ({ items: await call.operations.agents.reports(call.param('id')) }),
  }),
  route({
    id: 'readReport',
    method: 'get',
    path: '/v1/runs/{id}/reports/{report}',
    role: 'viewer',
    summary: "Read a page of a job's report, also while the job runs",
    query: z.strictObject({ cursor: text.optional(), limit: count(100_000), filter: text.max(1000).optional() }),
    answer: z.object({ lines: z.array(text), cursor: text, hasMore: z.boolean() }),
    handle: (call) => call.operations.agents.report(call.param('id'), call.param('report'), call.query),
  }),
  route({
    id: 'publishEvent',
    method: 'post',
    path: '/v1/events',
    role: 'operator',
    summary: 'Start what has subscribed to a topic',
    isKeyed: true,
    body: z.strictObject({ topic: text, payload: json.optional() }),
    answer: z.object({ runIds: z.array(text), refused: z.array(z.object({ event: text, message: text })).optional() }),
    handle: (call) =>
      call.operations.events.publish(call.body.topic, call.body.payload, {
        idempotencyKey: call.idempotencyKey,
      }),
  }),
];
