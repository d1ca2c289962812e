import type { ClientCredentials, Credentials } from './credentials.ts';
import { HttpError } from './errors.ts';
import { encode } from './urls.ts';

const EARLY_MS = 30_000;
const ASSUMED_LIFETIME_SECONDS = 300;

const tokens = new Map<string, { token: string; until: number }>();
interface TokenClient {
  json<Answer>(request: {
    method: string;
    url: string;
    body: { form: Record<string, string | undefined> };
  }): Promise<Answer>;
}

const keyOf = ({ tokenUrl, clientId, clientSecret, scopes }: ClientCredentials) =>
  JSON.stringify([tokenUrl, clientId, clientSecret, scopes]);

export const forgetToken = (oauth: ClientCredentials) => tokens.delete(keyOf(oauth));

export async function accessToken(oauth: ClientCredentials, clientWith: (credentials: Credentials) => TokenClient) {
  for (const [key, { until }] of tokens) if (until < Date.now()) tokens.delete(key);
  const kept = tokens.get(keyOf(oauth));
  if (kept) return kept.token;

  const { tokenUrl: url, clientId, clientSecret, scopes = [] } = oauth;
  const ask = (credentials: Credentials, more = {}) =>
    clientWith(credentials).json<{ access_token?: unknown; expires_in?: unknown } | null>({
      method: 'POST',
      url,
      body: { form: { grant_type: 'client_credentials', scope: scopes.join(' ') || undefined, ...more } },
    });
  // The standard has every server take basic authentication, yet some take the secret only in the form.
  const answer = await ask({ username: encode(clientId), password: encode(clientSecret) }).catch((error: unknown) => {
    if (!(error instanceof HttpError) || (error.status !== 400 && error.status !== 401)) throw error;
    return ask({}, { client_id: clientId, client_secret: clientSecret });
  });
  const token = answer?.access_token;
  if (typeof token !== 'string') throw new HttpError('BadResponse', 'The token URL gave no access_token. Check it.');
  const seconds = Number(answer?.expires_in) || ASSUMED_LIFETIME_SECONDS;
  tokens.set(keyOf(oauth), { token, until: Date.now() + seconds * 1000 - EARLY_MS });
  return token;
}
