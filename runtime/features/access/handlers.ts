import { MEMBERSHIP_READ } from '../../commands/runs.ts';
import type { Handler } from '../../driver/handler.ts';
import type { ContextOf } from '../common/context.ts';
import { queriesOf } from '../common/handlers.ts';
import type { AccessContext } from './context.ts';
import { StoredTokens } from './tokens.ts';

async function isMember(context: AccessContext, request: { user: string; group: string }): Promise<boolean> {
  const now = context.clock.now();
  const isAmong = (names: string[], name: string) => names.some((it) => it.toUpperCase() === name.toUpperCase());
  return (await new StoredTokens(context).list()).some(
    ({ user, groups, revokedAt, expiresAt }) =>
      !revokedAt && Date.parse(expiresAt) > now && isAmong([user], request.user) && isAmong(groups, request.group),
  );
}

export function accessHandlers(contextOf: ContextOf<AccessContext>): Handler[] {
  return [queriesOf(contextOf)(MEMBERSHIP_READ, isMember)];
}
