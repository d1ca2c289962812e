import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PackrunError } from '../../../base/errors.ts';
import { homeFolder } from '../../../base/locations.ts';
import { readIfPresent } from '../../../packs/local.ts';

/** What `packrun login` leaves for later commands. */
export interface Login {
  url: string;
  token: string;
  namespace: string;
  issuer: string;
}

const fileOfLogin = () => join(homeFolder(), 'login.json');

export const withoutSlash = (url: string) => url.trim().replace(/\/+$/, '');

export function recallLogin(): Login | undefined {
  const text = readIfPresent(fileOfLogin());
  try {
    return text === undefined ? undefined : (JSON.parse(text) as Login);
  } catch {
    forgetLogin();
    throw new PackrunError('invalid', `${fileOfLogin()} was damaged, and is removed. Run "packrun login" again.`);
  }
}

export function rememberLogin(login: Login): void {
  mkdirSync(homeFolder(), { recursive: true, mode: 0o700 });
  // A file that is there would keep its own mode.
  forgetLogin();
  writeFileSync(fileOfLogin(), JSON.stringify({ format: 1, ...login }), { mode: 0o600, flag: 'wx' });
}

export function forgetLogin(): void {
  rmSync(fileOfLogin(), { force: true });
}

/** Fills in what the environment leaves open. The token goes to no other server than its own. */
export function useLogin(): void {
  const { env } = process;
  const login = !(env.PACKRUN_URL && env.PACKRUN_TOKEN) && !env.PACKRUN_DATABASE_URL && recallLogin();
  if (!login || withoutSlash(env.PACKRUN_URL || login.url) !== login.url) return;
  env.PACKRUN_URL = login.url;
  env.PACKRUN_TOKEN ||= login.token;
}
