import type { Principal } from '../common/principal.ts';
import type { AccessClient, TokenInfo } from './client.ts';
import type { AccessContext } from './context.ts';
import { StoredTokens } from './tokens.ts';

export function accessService(context: AccessContext): AccessClient {
  return {
    tokens: new StoredTokens(context),
    async signOut() {
      const { id, isSession }: Partial<TokenInfo> = context.caller;
      if (id && isSession) await new StoredTokens(context).revoke(id);
    },
    async whoAmI() {
      const { namespace, caller } = context;
      // Whoever can open the data folder has no token, and may do everything.
      const { role = 'admin', targets }: Partial<Principal> = caller;
      return { user: caller.user, role, groups: caller.groups, namespace, targets };
    },
  };
}
