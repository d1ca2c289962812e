import { labelled, type Operations, type Zod } from '../common/operation.ts';
import { optionalText } from '../common/schemas.ts';
import type { SyncClient } from './client.ts';

const status = (z: Zod) =>
  z.object({
    name: z.string(),
    state: z.string(),
    value: z.int(),
    holders: z.array(z.string()),
    waiters: z.array(z.string()),
  });

export const syncOperations: Operations<SyncClient> = {
  list: {
    id: 'listSync',
    route: 'GET /v1/sync',
    role: 'viewer',
    summary: 'List the sync objects',
    args: [],
    items: status,
  },
  get: {
    id: 'getSync',
    route: 'GET /v1/sync/{name}',
    role: 'viewer',
    summary: 'Read a sync object, with the runs that hold it and wait for it',
    args: ['name'],
    answer: status,
  },
  apply: {
    id: 'applySync',
    route: 'POST /v1/sync/{name}/apply',
    role: 'operator',
    summary: 'Apply an action, if it is possible',
    args: ['name', 'action', 'idempotencyKey'],
    body: (z) => z.strictObject({ action: z.string() }),
    answer: (z) => status(z).extend({ applied: z.boolean() }),
    isKeyed: true,
    audit: (name, action) => [name, action],
  },
  set: {
    id: 'setSync',
    route: 'POST /v1/sync/{name}/set',
    role: 'operator',
    summary: 'Set the state or the value, whatever the rules say',
    args: ['...', 'idempotencyKey'],
    body: (z) => z.strictObject({ state: optionalText(z), value: z.number().optional() }),
    answer: status,
    isKeyed: true,
    audit: ({ name, state, value }) => [name, labelled({ state, value })],
  },
  attach: {
    id: 'attachSync',
    route: 'POST /v1/sync/{name}/attach',
    role: 'operator',
    summary: 'Make a run that has not ended use a sync object',
    args: ['runId', '...', 'idempotencyKey'],
    body: (z) =>
      z.strictObject({
        runId: z.string(),
        start: optionalText(z),
        end: optionalText(z),
        abort: optionalText(z),
        else: z.enum(['wait', 'abort', 'skip']).optional(),
      }),
    isKeyed: true,
    audit: (runId, use) => [runId, labelled({ sync: use })],
  },
};
