import { PackrunError } from '../../../base/errors.ts';
import type { Declaration } from '../../../commands/objects.ts';
import type { Duration } from '../../../commands/settings.ts';
import type { Role } from '../../common/principal.ts';

export const ISSUER = 'issuer';

/** Its texts may be expressions over `$claims`. */
export interface Rule {
  if: string;
  role: Exclude<Role, 'agent'>;
  groups?: string | string[];
  targets?: string | string[];
}

/** An OpenID Connect provider whose ID tokens are taken. */
export interface IssuerSpec {
  url: string;
  /** For people, the id of packrun's client at the provider. */
  audience: string;
  rules: Rule[];
  user?: string;
  session?: Duration;
  /** People sign in through it, and not only programs that bring an ID token. */
  interactive?: boolean;
  /** The name of a secret. */
  clientSecret?: string;
  scopes?: string[];
}

export type Issuer = Declaration & IssuerSpec;

export const isLoopback = ({ hostname }: URL) => ['127.0.0.1', 'localhost', '[::1]'].includes(hostname);

export const refusal = (message: string) => new PackrunError('unauthorized', message);
