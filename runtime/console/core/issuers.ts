import { toSegment } from '../../base/path-segments.ts';
import { newAttempt, SIGN_IN_PATH, type OfferedIssuer, type Session } from '../../features/access/issuers/flows.ts';
import { request } from './api.ts';
import { t } from './i18n.ts';
import { signIn } from './session.ts';
import { recall, remember } from './shared.ts';

// Signing in through an OpenID Connect provider, by authorization code with PKCE.

/** What this tab keeps while it is at the provider. */
interface Pending {
  path: string;
  state: string;
  verifier: string;
  /** The place in the console to come back to. */
  hash: string;
}

const redirectUri = () => location.origin + location.pathname;

/** The address names a namespace once, and the browser remembers it. */
function pathOfNamespace(): string {
  const named = new URLSearchParams(location.search).get('namespace');
  if (named) remember('localStorage', 'namespace', named);
  const namespace = named ?? (recall('localStorage', 'namespace') as string | undefined) ?? 'default';
  return `${SIGN_IN_PATH.slice(1)}/${toSegment(namespace)}`;
}

export async function offeredIssuers(): Promise<OfferedIssuer[]> {
  return (await request<{ items: OfferedIssuer[] }>('GET', pathOfNamespace(), { bearer: '' })).items;
}

export async function goToProvider(issuer: string): Promise<void> {
  if (!isSecureContext) throw new Error(t('Signing in this way needs HTTPS.'));
  const path = `${pathOfNamespace()}/${toSegment(issuer)}`;
  const { state, verifier, challenge } = await newAttempt();
  const body = { redirectUri: redirectUri(), state, challenge };
  const { url } = await request<{ url: string }>('POST', `${path}/authorization`, { body, bearer: '' });
  remember('sessionStorage', 'sign-in', { path, state, verifier, hash: location.hash } satisfies Pending);
  location.assign(url);
}

export const isBackFromProvider = () => new URLSearchParams(location.search).has('state');

export async function finishSignIn(): Promise<void> {
  const answer = new URLSearchParams(location.search);
  const pending = recall('sessionStorage', 'sign-in') as Pending | undefined;
  const isOurs = pending !== undefined && answer.get('state') === pending.state;
  remember('sessionStorage', 'sign-in', undefined);
  history.replaceState(null, '', location.pathname + (isOurs ? pending.hash : ''));
  dispatchEvent(new HashChangeEvent('hashchange'));
  if (!isOurs) throw new Error(t('This sign-in was not begun in this tab, or has been used. Sign in again.'));

  const code = answer.get('code');
  const reason = answer.get('error_description') ?? answer.get('error') ?? '';
  if (!code) throw new Error(t('The provider has refused: {reason}', { reason }));
  const body = { code, verifier: pending.verifier, redirectUri: redirectUri() };
  // All tabs share the session, which is short by itself.
  await signIn((await request<Session>('POST', pending.path, { body, bearer: '' })).token, true);
}
