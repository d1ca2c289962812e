import { Hono, type Context } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { z } from 'zod';
import { PackrunError } from '../base/errors.ts';
import { fromSegment } from '../base/path-segments.ts';
import type { EngineApi } from '../client/engine-api.ts';
import { fetchFor } from '../client/fetching.ts';
import { SIGN_IN_PATH } from '../features/access/issuers/flows.ts';
import { isLoopback, ISSUER, type IssuerSpec } from '../features/access/issuers/issuer.ts';
import { jsonIn } from './json-body.ts';
import { parse } from './parse.ts';
import { problemResponse } from './problems.ts';

const MAX_BODY_BYTES = 65_536;
const NAMESPACE = `${SIGN_IN_PATH}/:namespace{[a-z0-9-]{1,40}}`;
const UNCACHED = { 'cache-control': 'no-store' };

const text = z.string().min(1);
const random = z.string().regex(/^[\w.~-]{43,128}$/);
const redirectUri = z.url({ protocol: /^https?$/ });

const AUTHORIZATION = z.strictObject({ redirectUri, state: random, challenge: random });
const PROOF = z.union(
  [
    z.strictObject({ idToken: text }),
    z.strictObject({ code: text, verifier: random, redirectUri }),
    z.strictObject({ deviceCode: text }),
  ],
  'Send { idToken }, { code, verifier, redirectUri } or { deviceCode }',
);

/** They take no token: they give one. `hosts` are the server's other names. */
export function signInRoutes(engine: EngineApi, hosts: string[] = []): Hono {
  const tooLarge = new PackrunError('invalid', `The body is over ${MAX_BODY_BYTES} bytes. Ask for fewer claims.`);
  const limit = bodyLimit({ maxSize: MAX_BODY_BYTES, onError: () => problemResponse(tooLarge, 413) });

  async function signingIn({ req }: Context) {
    const { SigningIn } = await import('../features/access/issuers/signing-in.ts');
    const [context, name] = [engine.context(req.param('namespace')!), fromSegment(req.param('issuer')!)];
    return SigningIn.through(context, name, (url, init) => fetchFor(url.href)(url, init));
  }

  async function bodyOf<Body extends object>({ req }: Context, schema: z.ZodType<Body>): Promise<Body> {
    const body = parse(schema, jsonIn(new Uint8Array(await req.arrayBuffer()), []), 'The body');
    const back = 'redirectUri' in body ? new URL(body.redirectUri as string) : undefined;
    // On loopback, "packrun login" listens.
    if (!back || isLoopback(back) || back.host === req.header('host') || hosts.includes(back.hostname)) return body;
    const remedy = 'If that is a name of this server, add it to PACKRUN_HOSTS.';
    throw new PackrunError('forbidden', `A sign-in cannot return to ${back.origin}. ${remedy}`);
  }

  return new Hono()
    .get(NAMESPACE, async (context) => {
      const issuers = await engine.context(context.req.param('namespace')).declared.list<IssuerSpec>(ISSUER);
      return context.json({
        items: issuers.flatMap(({ name, title, interactive }) => (interactive ? { name, title } : [])),
      });
    })
    .post(`${NAMESPACE}/:issuer`, limit, async (context) => {
      const proof = await bodyOf(context, PROOF);
      const answer = await (await signingIn(context)).finish(proof);
      return context.json(answer, 'pending' in answer ? 202 : 200, UNCACHED);
    })
    .post(`${NAMESPACE}/:issuer/authorization`, limit, async (context) => {
      const request = await bodyOf(context, AUTHORIZATION);
      return context.json(await (await signingIn(context)).authorization(request), 200, UNCACHED);
    })
    .post(`${NAMESPACE}/:issuer/device`, async (context) =>
      context.json(await (await signingIn(context)).device(), 200, UNCACHED),
    );
}

const open = (operationId: string, summary: string, answer: string, body?: z.ZodType) => ({
  operationId,
  summary,
  security: [],
  parameters: (operationId === 'listIssuers' ? ['namespace'] : ['namespace', 'issuer']).map((name) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  })),
  ...(body && { requestBody: { required: true, content: { 'application/json': { schema: z.toJSONSchema(body) } } } }),
  responses: { 200: { description: answer } },
});

/** For the OpenAPI description. */
export const signInPaths = () => ({
  [`${SIGN_IN_PATH}/{namespace}`]: {
    get: open('listIssuers', 'List the issuers that people sign in through', '{ items }'),
  },
  [`${SIGN_IN_PATH}/{namespace}/{issuer}`]: {
    post: open(
      'signIn',
      "Exchange a provider's ID token or code for a session",
      '{ token, user, role, expiresAt }',
      PROOF,
    ),
  },
  [`${SIGN_IN_PATH}/{namespace}/{issuer}/authorization`]: {
    post: open('beginSignIn', "Get the address of the provider's page", '{ url }', AUTHORIZATION),
  },
  [`${SIGN_IN_PATH}/{namespace}/{issuer}/device`]: {
    post: open('beginDeviceSignIn', 'Get a device code', '{ deviceCode, userCode, url, interval, expiresIn }'),
  },
});
