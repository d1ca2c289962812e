import { setTimeout as delay } from 'node:timers/promises';
import { hasCode, PackrunError } from '../../../base/errors.ts';
import { toSegment } from '../../../base/path-segments.ts';
import { readDecoded } from '../../../base/reading.ts';
import { Connection } from '../../../client/connection.ts';
import { remoteClient } from '../../../client/remote.ts';
import {
  SIGN_IN_PATH,
  type DeviceCode,
  type OfferedIssuer,
  type Session,
} from '../../../features/access/issuers/flows.ts';
import { DEFAULT_NAMESPACE } from '../../../features/common/context.ts';
import { readText } from '../arguments.ts';
import { note, printable, printJson } from '../printing.ts';
import { proofFromBrowser } from './browser.ts';
import { forgetLogin, recallLogin, rememberLogin, withoutSlash } from './remembered.ts';

export interface LoginOptions {
  issuer?: string;
  namespace?: string;
  device?: boolean;
  idToken?: string;
  port: number;
  json?: boolean;
}

type Post = <Answer>(path: string, body?: object) => Promise<Answer>;

/** What RFC 8628 adds to the interval when it is asked to. */
const SLOW_DOWN_SECONDS = 5;

export async function login(given: string | undefined, options: LoginOptions): Promise<void> {
  const last = recallLogin();
  const url = withoutSlash(given ?? (process.env.PACKRUN_URL || last?.url) ?? '');
  if (!url)
    throw new PackrunError('invalid', 'Give the URL of a server, as in: packrun login https://runs.example.org');
  const same = last?.url === url ? last : undefined;
  const namespace = options.namespace ?? same?.namespace ?? DEFAULT_NAMESPACE;
  const connection = new Connection(url, '');
  const base = `${SIGN_IN_PATH}/${toSegment(namespace)}`;
  const issuer = options.issuer ?? (same?.namespace === namespace ? same.issuer : await onlyIssuer(connection, base));
  const post: Post = (path, body = {}) => connection.request('POST', `${base}/${toSegment(issuer)}${path}`, { body });

  const { token, ...session } = await signIn(post, options);
  rememberLogin({ url, token, namespace, issuer });
  if (options.json) return printJson({ url, namespace, token, ...session });
  const { user, role, expiresAt } = session;
  note(printable(`${user} is signed in to ${url} as ${role}, until ${expiresAt}.`));
  if (process.env.PACKRUN_TOKEN) note('PACKRUN_TOKEN is set, and wins over this session. Unset it.');
  else note('Commands now go there, until "packrun logout".');
}

async function onlyIssuer(connection: Connection, base: string): Promise<string> {
  const { items } = await connection.request<{ items: OfferedIssuer[] }>('GET', base);
  if (items.length === 1) return items[0]!.name;
  const offered =
    items.length > 0 ? `: ${items.map(({ name }) => name).join(' or ')}` : '. This namespace has none for people';
  throw new PackrunError('invalid', `Name the issuer with --issuer${offered}.`);
}

async function signIn(post: Post, { idToken, device, port }: LoginOptions): Promise<Session> {
  if (idToken === undefined)
    return device
      ? byDeviceCode(post)
      : post('', await proofFromBrowser(port, (request) => post('/authorization', request)));
  if (!idToken.startsWith('@'))
    throw new PackrunError('invalid', '--id-token takes @FILE, or @- for standard input. Others can see an argument.');
  const text = (idToken === '@-' ? readDecoded(0) : readText(idToken.slice(1))).trim();
  if (text === '') throw new PackrunError('invalid', "The ID token is empty. Check the job's right to ask for one.");
  return post('', { idToken: text });
}

async function byDeviceCode(post: Post): Promise<Session> {
  const { deviceCode, userCode, url, interval } = await post<DeviceCode>('/device');
  note(printable(`On any device, open ${url} and confirm the code ${userCode}`));
  // The provider refuses a code that has expired, which ends this.
  for (let seconds = interval; ;) {
    await delay(1000 * seconds);
    const answer = await post<Session | { pending: string }>('', { deviceCode });
    if (!('pending' in answer)) return answer;
    if (answer.pending === 'slow_down') seconds += SLOW_DOWN_SECONDS;
  }
}

export async function logout({ json }: { json?: boolean }): Promise<void> {
  const last = recallLogin();
  forgetLogin();
  if (last) {
    await remoteClient(last.url, last.token)
      .signOut()
      .catch((error: unknown) => {
        if (hasCode(error, 'unauthorized')) return;
        const message = `The session is forgotten here, but ${last.url} could not be told, so it lasts until it expires.`;
        throw new PackrunError('unavailable', message, { cause: error });
      });
  }
  if (json) printJson({ url: last?.url });
  else
    note(last ? printable(`Signed out of ${last.url}. Commands use the data folder again.`) : 'Nobody is signed in.');
}
