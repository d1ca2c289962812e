import type { Role } from '../../common/principal.ts';

// What the console and the command line exchange with a server to sign in. They keep the state and the verifier, so
// any server can answer any request, and none needs a cookie.

export const SIGN_IN_PATH = '/v1/sign-in';

export interface OfferedIssuer {
  name: string;
  title?: string;
}

export type Proof =
  { idToken: string } | { code: string; verifier: string; redirectUri: string } | { deviceCode: string };

export interface DeviceCode {
  deviceCode: string;
  userCode: string;
  url: string;
  /** Both in seconds. */
  interval: number;
  expiresIn: number;
}

export interface Session {
  token: string;
  user: string;
  role: Role;
  expiresAt: string;
}

export interface Attempt {
  state: string;
  verifier: string;
  challenge: string;
}

const base64url = (bytes: Uint8Array) =>
  btoa(String.fromCharCode(...bytes))
    .replaceAll('+', '-')
    .replaceAll('/', '_')
    .replace(/=+$/, '');

export async function newAttempt(): Promise<Attempt> {
  const random = () => base64url(crypto.getRandomValues(new Uint8Array(32)));
  const verifier = random();
  const digest = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(verifier));
  return { state: random(), verifier, challenge: base64url(new Uint8Array(digest)) };
}
