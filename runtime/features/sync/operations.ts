import { z } from 'zod';
import { route } from '../../api/route.ts';

const text = z.string().optional();
const status = z.object({
  name: z.string(),
  state: z.string(),
  value: z.int(),
  holders: z.array(z.string()),
  waiters: z.array(z.string()),
});

export const syncRoutes = [
  route({
    id: 'listSync',
    method: 'get',
    path: '/v1/sync',
    role: 'viewer',
    summary: 'List the sync objects',
    answer: z.object({ items: z.array(status) }),
    handle: async ({ operations }) => ({ items: await operations.sync.list() }),
  }),
  route({
    id: 'getSync',
    method: 'get',
    path: '/v1/sync/{name}',
    role: 'viewer',
    summary: 'Read a sync object, with the runs that hold it and wait for it',
    answer: status,
    handle: (call) => call.operations.sync.get(call.param('name')),
  }),
  route({
    id: 'applySync',
    method: 'post',
    path: '/v1/sync/{name}/apply',
    role: 'operator',
    summary: 'Apply an action, if it is possible',
    isKeyed: true,
    body: z.strictObject({ action: z.string() }),
    answer: status.extend({ applied: z.boolean() }),
    handle: (call) => call.operations.sync.apply(call.param('name'), call.body.action, call.idempotencyKey),
  }),
  route({
    id: 'setSync',
    method: 'post',
    path: '/v1/sync/{name}/set',
    role: 'operator',
    summary: 'Set the state or the value, whatever the rules say',
    isKeyed: true,
    body: z.strictObject({ state: text, value: z.number().optional() }),
    answer: status,
    handle: (call) => call.operations.sync.set({ name: call.param('name'), ...call.body }, call.idempotencyKey),
  }),
  route({
    id: 'attachSync',
    method: 'post',
    path: '/v1/sync/{name}/attach',
    role: 'operator',
    summary: 'Make a run that has not ended use a sync object',
    isKeyed: true,
    body: z.strictObject({
      runId: z.string(),
      start: text,
      end: text,
      abort: text,
      else: z.enum(['wait', 'abort', 'skip']).optional(),
    }),
    answer: z.object({}),
    async handle(call) {
      const { runId, ...use } = call.body;
      await call.operations.sync.attach(runId, { name: call.param('name'), ...use }, call.idempotencyKey);
      return {};
    },
  }),
];
