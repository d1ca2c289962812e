import { readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { Hono, type Context } from 'hono';
import { PackrunError } from '../base/errors.ts';
import type { EngineApi } from '../client/engine-api.ts';
import { StoredTokens } from '../features/access/tokens.ts';
import { audited } from '../features/common/audit.ts';
import { DEFAULT_NAMESPACE } from '../features/common/context.ts';
import { problemResponse } from './problems.ts';
import type { SignInCodes } from './sign-in-codes.ts';

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.woff2': 'font/woff2',
};

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "font-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
];

/** The web console's files, which need no token. `folder` has them as the build left them, each gzipped. */
export function consoleRoutes(engine: EngineApi, folder: string, codes?: SignInCodes): Hono {
  /** Where large bodies pass, on a back end that has such a place. */
  async function transitOrigin(): Promise<string> {
    const url = await engine
      .context(DEFAULT_NAMESPACE)
      .blobs.presign?.(`${DEFAULT_NAMESPACE}/transit/origin`, 'GET', 1);
    return url === undefined ? '' : ` ${new URL(url).origin}`;
  }

  async function send(context: Context, file: string, headers: Record<string, string>): Promise<Response> {
    const packed = await readFile(join(folder, `${file}.gz`)).catch(() => undefined);
    if (!packed) return problemResponse(new PackrunError('not_found', `The console has no ${file}. Reload the page.`));
    const takesGzip = /\bgzip\b/.test(context.req.header('accept-encoding') ?? '');
    return new Response(new Uint8Array(takesGzip ? packed : gunzipSync(packed)), {
      headers: {
        'content-type': TYPES[extname(file)] ?? 'application/octet-stream',
        ...(takesGzip && { 'content-encoding': 'gzip' }),
        vary: 'accept-encoding',
        'x-content-type-options': 'nosniff',
        ...headers,
      },
    });
  }

  return new Hono()
    .get('/', async (context) =>
      send(context, 'index.html', {
        'content-security-policy': [...POLICY, `connect-src 'self'${await transitOrigin()}`].join('; '),
        'referrer-policy': 'no-referrer',
        'cache-control': 'no-cache',
      }),
    )
    .get('/console/:file{[\\w-]+\\.(?:js|css|woff2)}', (context) =>
      // A file's name holds the hash of its content.
      send(context, context.req.param('file'), { 'cache-control': 'public, max-age=31536000, immutable' }),
    )
    .post('/console/sign-in', async (context) => {
      const given = /^Bearer +(.+)$/i.exec(context.req.header('authorization') ?? '')?.[1] ?? '';
      if (!(await codes?.redeem(given))) {
        const message = 'This link has been used, or is over an hour old. Sign in with a token.';
        return problemResponse(new PackrunError('unauthorized', message));
      }
      const own = engine.context(DEFAULT_NAMESPACE, { user: 'admin', groups: [] });
      const { token } = await audited(own, { operation: 'signIn', subject: 'link' }, () =>
        new StoredTokens(own).openSession({ user: 'admin', role: 'admin', expiresIn: '7d' }),
      );
      return context.json({ token }, 200, { 'cache-control': 'no-store' });
    });
}
