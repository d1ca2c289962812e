import { labelled, type Operations, type Zod } from '../common/operation.ts';
import { ROLES } from '../common/principal.ts';
import { inNamespace, optionalText } from '../common/schemas.ts';
import type { AccessClient } from './client.ts';

const holder = (z: Zod) => ({
  user: z.string(),
  role: z.enum(ROLES),
  targets: z.array(z.string()).optional(),
  system: z.boolean().optional(),
});

const tokenInfo = (z: Zod) =>
  z.object({
    id: z.string(),
    namespace: z.string(),
    ...holder(z),
    groups: z.array(z.string()),
    createdBy: z.string(),
    createdAt: z.string(),
    expiresAt: z.string(),
    revokedAt: optionalText(z),
    isSession: z.literal(true).optional(),
    issuer: optionalText(z),
  });

export const accessOperations: Operations<AccessClient> = {
  whoAmI: {
    id: 'whoAmI',
    route: 'GET /v1/me',
    role: 'viewer',
    summary: 'Tell whose token this is, and its role',
    args: [],
    answer: (z) => tokenInfo(z).pick({ user: true, role: true, groups: true, namespace: true, targets: true }),
    concerns: 'any',
  },
  signOut: {
    id: 'signOut',
    route: 'DELETE /v1/me/session',
    role: 'viewer',
    summary: 'End the session of this token, if it comes from signing in',
    args: [],
    concerns: 'any',
    audit: () => ['session'],
  },
  tokens: {
    create: {
      id: 'createToken',
      route: 'POST /v1/tokens',
      role: 'admin',
      summary: 'Make a token. This answer is the only one that holds it',
      args: ['...'],
      body: (z) =>
        inNamespace(z).extend({
          ...holder(z),
          groups: z.array(z.string()).optional(),
          expiresIn: z.union([z.number(), z.string()]).optional(),
        }),
      answer: (z) => tokenInfo(z).extend({ token: z.string() }),
      audit: ({ user, role, namespace, groups, targets }) => [user, labelled({ role, namespace, groups, targets })],
    },
    list: {
      id: 'listTokens',
      route: 'GET /v1/tokens',
      role: 'admin',
      summary: 'List the tokens',
      args: ['...'],
      query: inNamespace,
      items: tokenInfo,
    },
    revoke: {
      id: 'revokeToken',
      route: 'DELETE /v1/tokens/{id}',
      role: 'admin',
      summary: 'Revoke a token, with effect at once',
      args: ['id', '...'],
      query: inNamespace,
      answer: tokenInfo,
      audit: (id, query) => [id.slice(0, 12), labelled({ namespace: query?.namespace })],
    },
  },
};
