import type { Identity } from '../../features/access/client.ts';
import type { Role } from '../../features/common/principal.ts';
import { api, hasCode, refusal, request, token } from './api.ts';
import { t } from './i18n.ts';
import { remember, Shared } from './shared.ts';

export const identity = new Shared<Identity | undefined>(undefined);

const RANKED: Role[] = ['viewer', 'operator', 'author', 'admin'];

/** Only decides what is offered. The API judges every request for itself. */
export function may(least: Role): boolean {
  return identity.value !== undefined && RANKED.indexOf(identity.value.role) >= RANKED.indexOf(least);
}

/** A token that is limited to some targets reaches only their runs and tasks. */
export const isLimited = () => identity.value?.targets !== undefined;

export async function identify(given: string): Promise<void> {
  if (!/^[ -~]+$/.test(given)) throw new Error(t('This is not a token. Copy it again.'));
  const found = await request<Identity>('GET', 'v1/me', { bearer: given });
  token.set(given);
  refusal.set(undefined);
  identity.set(found);
}

export async function signIn(given: string, lasting: boolean): Promise<void> {
  await identify(given);
  remember('localStorage', 'token', lasting ? given : undefined);
  remember('sessionStorage', 'token', lasting ? undefined : given);
}

export async function signInByCode(code: string): Promise<void> {
  const answer = await request<{ token: string }>('POST', 'console/sign-in', { bearer: encodeURIComponent(code) });
  await signIn(answer.token, true);
}

const tabs = new BroadcastChannel('packrun.sign-out');
tabs.addEventListener('message', forget);

/** If the server cannot be told, this browser still forgets the token. */
export async function signOut(): Promise<void> {
  const told = api.signOut().then(
    () => true,
    (error: unknown) => hasCode(error, 'unauthorized'),
  );
  forget();
  // oxlint-disable-next-line unicorn/require-post-message-target-origin -- a channel has no target
  tabs.postMessage(null);
  if (!(await told)) refusal.set(t('The server could not be told, so the session lasts there until it expires.'));
}

function forget(): void {
  for (const shelf of ['localStorage', 'sessionStorage'] as const) remember(shelf, 'token', undefined);
  token.set(undefined);
  identity.set(undefined);
}
