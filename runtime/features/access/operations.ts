import { z } from 'zod';
import { route } from '../../api/route.ts';
import { ROLES } from '../common/principal.ts';
import type { TokenInfo } from './tokens.ts';

const names = z.array(z.string());
const holder = { user: z.string(), role: z.enum(ROLES), targets: names.optional(), system: z.boolean().optional() };
const inNamespace = z.strictObject({ namespace: z.string().optional() });

const tokenInfo = z.object({
  id: z.string(),
  namespace: z.string(),
  ...holder,
  groups: names,
  createdBy: z.string(),
  createdAt: z.string(),
  expiresAt: z.string(),
  revokedAt: z.string().optional(),
}) satisfies z.ZodType<TokenInfo>;

export const tokenRoutes = [
  route({
    id: 'whoAmI',
    method: 'get',
    path: '/v1/me',
    role: 'viewer',
    target: 'any',
    summary: 'Tell whose token this is, and its role',
    answer: tokenInfo.pick({ user: true, role: true, groups: true, namespace: true, targets: true }),
    handle: ({ operations }) => operations.whoAmI(),
  }),
  route({
    id: 'createToken',
    method: 'post',
    path: '/v1/tokens',
    role: 'admin',
    summary: 'Make a token. This answer is the only one that holds it',
    body: inNamespace.extend({
      ...holder,
      groups: names.optional(),
      expiresIn: z.union([z.number(), z.string()]).optional(),
    }),
    answer: tokenInfo.extend({ token: z.string() }),
    handle: ({ operations, body }) => operations.tokens.create(body),
  }),
  route({
    id: 'listTokens',
    method: 'get',
    path: '/v1/tokens',
    role: 'admin',
    summary: 'List the tokens',
    query: inNamespace,
    answer: z.object({ items: z.array(tokenInfo) }),
    handle: async ({ operations, query }) => ({ items: await operations.tokens.list(query) }),
  }),
  route({
    id: 'revokeToken',
    method: 'delete',
    path: '/v1/tokens/{id}',
    role: 'admin',
    summary: 'Revoke a token, with effect at once',
    query: inNamespace,
    answer: tokenInfo,
    handle: (call) => call.operations.tokens.revoke(call.param('id'), call.query),
  }),
];
