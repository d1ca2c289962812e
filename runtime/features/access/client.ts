import type { Duration } from '../../commands/settings.ts';
import type { Principal, Role } from '../common/principal.ts';

export type Identity = Pick<Principal, 'user' | 'role' | 'groups' | 'namespace' | 'targets'>;

export interface TokenRequest {
  user: string;
  role: Role;
  groups?: string[];
  /** Limits it to these actions and definitions or, for an agent, to these names. */
  targets?: string[];
  /** For an agent: its actions may use the runtime's internal operations. */
  system?: boolean;
  /** Default: 90 days. */
  expiresIn?: Duration;
  /** Default: the caller's. Only the deployment's own token reaches another. */
  namespace?: string;
}

export interface TokenInfo extends Omit<Principal, 'isRoot' | 'traceparent'> {
  id: string;
  createdBy: string;
  createdAt: string;
  expiresAt: string;
  revokedAt?: string;
  /** It comes from signing in, through this issuer or else by the link that a server prints. */
  isSession?: true;
  issuer?: string;
}

export interface Tokens {
  /** Only a hash is stored, so this is the one time that `token` is told. */
  create(request: TokenRequest): Promise<TokenInfo & { token: string }>;
  list(query?: { namespace?: string }): Promise<TokenInfo[]>;
  revoke(id: string, query?: { namespace?: string }): Promise<TokenInfo>;
}

export interface AccessClient {
  readonly tokens: Tokens;
  whoAmI(): Promise<Identity>;
  /** Ends the caller's session. A token that an admin has made stays valid. */
  signOut(): Promise<void>;
}
