import type { Operations } from '../../runtime/features/common/operation.ts';
import type { SecretsContext } from '../../runtime/features/secrets/context.ts';
import { SecretStore } from '../../runtime/features/secrets/secret-store.ts';

// client.ts
export interface SecretsClient {
  exists(name: string): Promise<{ exists: boolean }>;
}

// operations.ts
export const secretOperations: Operations<SecretsClient> = {
  exists: {
    id: 'secretExists',
    route: 'GET /v1/secrets/{name}/exists',
    role: 'viewer',
    summary: 'Tell whether a secret is set',
    args: ['name'],
    answer: (z) => z.object({ exists: z.boolean() }),
  },
};

// service.ts
export function secretService({ store, namespace }: SecretsContext): SecretsClient {
  return {
    exists: async (name) => ({ exists: (await new SecretStore(store).find(namespace, name)) !== undefined }),
  };
}
