import { z } from 'zod';
import { millisecondsOf } from '../../../commands/settings.ts';
import { DAY_MS } from '../../../driver/settings.ts';
import { expressionProblem } from '../../../languages/declared-expression.ts';
import { duration, name } from '../../objects/fields.ts';
import type { ObjectKind, Problem } from '../../objects/kind.ts';
import type { AccessContext } from '../context.ts';
import { StoredTokens } from '../tokens.ts';
import { isLoopback, type IssuerSpec } from './issuer.ts';

const text = z.string().min(1).max(2000);
const texts = z.union([text, z.array(text).min(1).max(100)]).optional();

const isSafe = (url: string) =>
  URL.canParse(url) && (url.startsWith('https://') || (url.startsWith('http://') && isLoopback(new URL(url))));

const rule = z
  .strictObject({
    if: text.regex(/^\s*\{%.*%\}\s*$/s, "Expected an expression, as in {% $claims.repository = 'acme/shop' %}"),
    role: z.enum(['viewer', 'operator', 'author', 'admin']),
    groups: texts,
    targets: texts,
  })
  .refine(
    ({ role, targets }) => !targets || role === 'viewer' || role === 'operator',
    'An author or an admin can replace any target, so a limit would not hold. Give the role operator',
  );

export const issuerKind: ObjectKind<IssuerSpec, AccessContext> = {
  isForAdmins: true,
  schema: z.strictObject({
    url: text.refine(isSafe, 'Expected a URL that begins with https://'),
    audience: text,
    rules: z.array(rule).max(100),
    user: text.optional(),
    session: duration
      .refine((it) => millisecondsOf(it) > 0 && millisecondsOf(it) <= DAY_MS, 'A session lasts a day at most')
      .optional(),
    interactive: z.boolean().optional(),
    clientSecret: name.optional(),
    scopes: z
      .array(z.string().regex(/^[!#-[\]-~]+$/))
      .max(20)
      .optional(),
  }),
  async check({ rules, user, clientSecret }, known) {
    const problems: Problem[] = [];
    const checkAll = (written: string | string[] = [], ...path: Problem['path']) => {
      for (const message of [written].flat().flatMap((it) => expressionProblem(it, ['claims']) ?? []))
        problems.push({ path, message });
    };
    checkAll(user, 'user');
    for (const [at, each] of rules.entries())
      for (const field of ['if', 'groups', 'targets'] as const) checkAll(each[field], 'rules', at, field);
    if (clientSecret !== undefined && !(await known.hasSecret(clientSecret))) {
      const message = `There is no secret named "${clientSecret}". Add it with "packrun secrets set".`;
      problems.push({ path: ['clientSecret'], message, severity: 'warning' });
    }
    return problems;
  },
  async removed(context, issuer) {
    const tokens = new StoredTokens(context);
    for (const session of await tokens.list())
      if (session.issuer === issuer && !session.revokedAt) await tokens.revoke(session.id);
  },
};
