import { firstArgument, type Operations, type Zod } from '../common/operation.ts';
import type { SecretsClient } from './client.ts';

const location = (z: Zod) => z.strictObject({ source: z.string(), key: z.string(), field: z.string().optional() });
const secret = (z: Zod) => z.object({ name: z.string(), updatedAt: z.string(), location: location(z).optional() });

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
  refer: {
    id: 'referToSecret',
    route: 'POST /v1/secrets/{name}/location',
    role: 'author',
    summary: 'Make a secret a reference to one that is kept elsewhere',
    args: ['name', 'body'],
    body: location,
    answer: (z) => secret(z).extend({ warning: z.string().optional() }),
    isRepeatable: true,
    audit: (name, { source, key }) => [name, `${source}:${key}`],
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
