import { createRemoteJWKSet, customFetch, errors, jwtVerify, type JWTPayload, type JWTVerifyGetKey } from 'jose';
import { LRUCache } from 'lru-cache';
import * as oidc from 'openid-client';
import { codeOf, messageOf, PackrunError } from '../../../base/errors.ts';
import { isLoopback, refusal, type Issuer } from './issuer.ts';

// What packrun asks of an OpenID Connect provider. Its description and its keys are cached, and nothing else is kept.

export type Fetch = (
  url: URL,
  init: { method?: string; headers?: Record<string, string>; body?: Uint8Array; signal?: AbortSignal },
) => Promise<Response>;

const TIMEOUT_SECONDS = 10;
/** An unknown key has the keys read again, but no more often than this. */
const KEYS_PAUSE_MS = 1000;
const CLOCK_TOLERANCE_SECONDS = 30;
const DEFAULT_SCOPES = ['email', 'profile'];
/** Neither `none` nor one with a shared key. */
const ALGORITHMS = ['RS', 'PS', 'ES'].flatMap((it) => [256, 384, 512].map((bits) => it + bits)).concat('EdDSA');

interface Known {
  metadata: oidc.ServerMetadata;
  keys: JWTVerifyGetKey;
}

const known = new LRUCache<string, Known, () => Promise<Known>>({
  max: 100,
  ttl: 3_600_000,
  allowStaleOnFetchRejection: true,
  fetchMethod: (_url, _stale, { context: discover }) => discover(),
});

export class Provider {
  constructor(
    private readonly issuer: Issuer,
    private readonly fetch: Fetch,
    private readonly clientSecret: () => Promise<string | undefined>,
  ) {}

  /** The claims of an ID token that this provider has signed for packrun, and that is valid now. */
  async verify(idToken: string, now: number): Promise<JWTPayload> {
    const { metadata, keys } = await this.discover();
    try {
      const { payload } = await jwtVerify(idToken, keys, {
        issuer: metadata.issuer,
        audience: this.issuer.audience,
        algorithms: ALGORITHMS,
        requiredClaims: ['sub', 'exp'],
        clockTolerance: CLOCK_TOLERANCE_SECONDS,
        currentDate: new Date(now),
      });
      return payload;
    } catch (error) {
      const reason = this.reasonOf(error, metadata);
      throw reason ? refusal(`The ID token ${reason}.`) : this.unavailable(error);
    }
  }

  async authorizationUrl(request: { redirectUri: string; state: string; challenge: string }): Promise<string> {
    const { redirectUri: redirect_uri, state, challenge } = request;
    const proof = { code_challenge: challenge, code_challenge_method: 'S256', nonce: challenge };
    return this.ask(
      async (client) => oidc.buildAuthorizationUrl(client, { redirect_uri, state, scope: this.scope, ...proof }).href,
    );
  }

  /** Gives the ID token. The nonce ties it to the verifier, also at a provider that ignores PKCE. */
  async redeemCode(request: { code: string; verifier: string; redirectUri: string }) {
    const { code, verifier: code_verifier, redirectUri: redirect_uri } = request;
    const idToken = await this.grant('authorization_code', { code, code_verifier, redirect_uri });
    return { idToken, nonce: await oidc.calculatePKCECodeChallenge(code_verifier) };
  }

  async startDevice(): Promise<oidc.DeviceAuthorizationResponse> {
    if (!(await this.discover()).metadata.device_authorization_endpoint)
      throw new PackrunError(
        'invalid',
        `The issuer ${this.issuer.name} has no device codes. Sign in through a browser.`,
      );
    return this.ask((client) => oidc.initiateDeviceAuthorization(client, { scope: this.scope }));
  }

  /** Gives the ID token, or why there is none yet. */
  async redeemDevice(device_code: string): Promise<{ idToken: string } | { pending: string }> {
    try {
      return { idToken: await this.grant('urn:ietf:params:oauth:grant-type:device_code', { device_code }) };
    } catch (error) {
      const { cause } = error as Error;
      const pending =
        cause instanceof oidc.ResponseBodyError && /^(authorization_pending|slow_down)$/.test(cause.error);
      if (pending) return { pending: cause.error };
      throw error;
    }
  }

  private get scope(): string {
    return [...new Set(['openid', ...(this.issuer.scopes ?? DEFAULT_SCOPES)])].join(' ');
  }

  private async grant(type: string, parameters: Record<string, string>): Promise<string> {
    const { id_token } = await this.ask((client) => oidc.genericGrantRequest(client, type, parameters));
    if (id_token) return id_token;
    throw refusal(`The issuer ${this.issuer.name} has given no ID token. Allow its client the scope openid.`);
  }

  private async ask<T>(request: (client: oidc.Configuration) => Promise<T>): Promise<T> {
    const [{ metadata }, secret] = await Promise.all([this.discover(), this.clientSecret()]);
    const takesBasic = metadata.token_endpoint_auth_methods_supported?.includes('client_secret_basic') ?? true;
    const proof =
      secret === undefined ? oidc.None() : (takesBasic ? oidc.ClientSecretBasic : oidc.ClientSecretPost)(secret);
    const client = new oidc.Configuration(metadata, this.issuer.audience, {}, proof);
    Object.assign(client, { timeout: TIMEOUT_SECONDS, [oidc.customFetch]: this.send });
    for (const allow of this.allowances) allow(client);
    try {
      return await request(client);
    } catch (cause) {
      const { name } = this.issuer;
      if (cause instanceof oidc.WWWAuthenticateChallengeError)
        throw refusal(
          `The issuer ${name} does not know packrun's client. An admin must check audience and clientSecret.`,
        );
      if (!(cause instanceof oidc.ResponseBodyError)) throw this.unavailable(cause);
      const message = `The issuer ${name} has refused: ${cause.error_description ?? cause.error}. Sign in again.`;
      throw new PackrunError('unauthorized', message, { cause });
    }
  }

  /** The kind takes a URL without TLS only on loopback. */
  private get allowances() {
    // oxlint-disable-next-line typescript/no-deprecated -- it is marked so only to stand out
    return isLoopback(new URL(this.issuer.url)) ? [oidc.allowInsecureRequests] : [];
  }

  private readonly send = (
    url: string,
    {
      method,
      headers,
      body,
      signal,
    }: { method: string; headers: Headers | Record<string, string>; body?: unknown; signal?: AbortSignal },
  ) =>
    this.fetch(new URL(url), {
      method,
      headers: Object.fromEntries(new Headers(headers)),
      body: body instanceof URLSearchParams ? Buffer.from(body.toString()) : undefined,
      signal,
    });

  private discover(): Promise<Known> {
    const { url, audience } = this.issuer;
    const load = async (): Promise<Known> => {
      const options = { timeout: TIMEOUT_SECONDS, execute: this.allowances, [oidc.customFetch]: this.send };
      const metadata = (await oidc.discovery(new URL(url), audience, {}, undefined, options)).serverMetadata();
      const keys = createRemoteJWKSet(new URL(metadata.jwks_uri ?? ''), {
        cooldownDuration: KEYS_PAUSE_MS,
        timeoutDuration: 1000 * TIMEOUT_SECONDS,
        [customFetch]: this.send,
      });
      return { metadata, keys };
    };
    return known.forceFetch(url, { context: load }).catch((error: unknown) => {
      throw this.unavailable(error);
    });
  }

  /** Nothing, if the fault is the provider's. */
  private reasonOf(error: unknown, { issuer }: oidc.ServerMetadata): string | undefined {
    if (error instanceof errors.JWTExpired) return 'has expired. Get a new one';
    if (error instanceof errors.JWTClaimValidationFailed) {
      if (error.claim === 'aud') return `is meant for another audience. Ask for one for "${this.issuer.audience}"`;
      return error.claim === 'iss' ? `is of another issuer than ${issuer}` : `has a wrong or no claim "${error.claim}"`;
    }
    const { code } = error instanceof errors.JOSEError ? error : {};
    if (/^ERR_(JWS_SIGNATURE|JWKS_(NO|MULTIPLE)_MATCHING|JOSE_(ALG|NOT))/.test(code ?? ''))
      return `is not signed by a key of ${issuer}`;
    return /^ERR_JW[ST]_INVALID/.test(code ?? '') ? 'is not a signed JSON Web Token' : undefined;
  }

  private unavailable(error: unknown): PackrunError {
    const { name, url } = this.issuer;
    const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
    const isOther = codeOf(error) === 'OAUTH_JSON_ATTRIBUTE_COMPARISON_FAILED';
    const reason = isOther
      ? 'it calls itself by another URL'
      : ((cause instanceof oidc.ClientError ? undefined : codeOf(cause)) ?? messageOf(cause));
    const message = `The issuer ${name} at ${url} cannot be used (${reason}). Sessions and tokens still work.`;
    return new PackrunError('unavailable', message);
  }
}
