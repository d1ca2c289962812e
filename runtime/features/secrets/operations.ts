import { firstArgument, type Operations, type Zod } from '../common/operation.ts';
import type { SecretsClient } from './client.ts';

const secret = (z: Zod) => z.object({ name: z.string(), updatedAt: z.string() });

export const secretOperations: Operations<SecretsClient> = {
  list: {
    id: 'listSecrets',
    route: 'GET /v1/secrets',
    role: 'viewer',
    summary: 'List the names of the secrets',
    args: [],
    items: secret,
  },
  set: {
    id: 'setSecret',
    route: 'POST /v1/secrets/{name}',
    role: 'author',
    summary: 'Set a secret. Nothing reads its value back',
    args: ['name', 'value'],
    body: (z) => z.strictObject({ value: z.string() }),
    answer: secret,
    isRepeatable: true,
    audit: firstArgument,
  },
  remove: {
    id: 'removeSecret',
    route: 'DELETE /v1/secrets/{name}',
    role: 'author',
    summary: 'Remove a secret',
    args: ['name'],
    audit: firstArgument,
  },
};
