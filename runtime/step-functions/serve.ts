import { randomUUID } from 'node:crypto';
import type { Context, MiddlewareHandler } from 'hono';
import type { Guarded, SignIn } from '../api/guard.ts';
import { INTERNAL_ERROR } from '../api/problems.ts';
import type { WaitLimits } from '../api/serve-operation.ts';
import { PackrunError } from '../base/errors.ts';
import { isObject, ownValue } from '../base/json.ts';
import { forCaller } from '../base/log.ts';
import type { EngineApi } from '../client/engine-api.ts';
import { MAX_DIRECT_BYTES } from '../client/wire.ts';
import { DEFAULT_ACCOUNT, type Account } from '../commands/state-machine-arns.ts';
import { demandRole } from '../features/common/principal.ts';
import { StatesApiError, typeOf } from '../features/state-machines/errors.ts';
import { jsonIn } from './operation.ts';
import { OPERATIONS } from './operations.ts';

interface Server extends WaitLimits {
  engine: EngineApi;
  signIn: SignIn;
  limit: MiddlewareHandler;
}

/** Answers in AWS's JSON protocol, version 1.0. */
export async function serve(context: Context<Guarded>, server: Server): Promise<Response> {
  try {
    const text = JSON.stringify((await answer(context, server)) ?? {});
    // AWS's clients follow no redirect to a large answer.
    if (!server.buffersAnswers || Buffer.byteLength(text) <= MAX_DIRECT_BYTES) return respond(text, 200);
    const remedy = 'Read the run with "packrun runs show", or ask for METADATA_ONLY.';
    throw new PackrunError('invalid', `The request was carried out, but its answer is too large for Lambda. ${remedy}`);
  } catch (thrown) {
    const error = forCaller(thrown);
    const type = typeOf(error);
    const message = [error?.message ?? INTERNAL_ERROR, ...(error?.diagnostics ?? []).map((it) => it.message)].join(' ');
    return respond(JSON.stringify({ __type: type, message }), !error ? 500 : type === 'ServiceUnavailable' ? 503 : 400);
  }
}

async function answer(context: Context<Guarded, string>, { engine, signIn, limit, stopping, maxWaitSeconds }: Server) {
  const { req } = context;
  const token = req.header('x-amz-security-token');
  const remedy = 'Send a packrun token as the session token, AWS_SESSION_TOKEN.';
  if (!token) throw new PackrunError('unauthorized', remedy);
  const principal = await signIn(context, token).catch((error: unknown) => {
    // The usual remedy names a header, which no client of AWS's can send.
    if (error instanceof PackrunError) error.message = error.message.replace(/Send "Authorization.*/, remedy);
    throw error;
  });

  const target = req.header('x-amz-target') ?? '';
  const name = target.replace(/^AWSStepFunctions\./, '');
  const operation = name === target ? undefined : ownValue(OPERATIONS, name);
  if (!operation) {
    const message = `packrun does not have the operation "${name}". It serves Step Functions' JSON protocol here.`;
    throw new StatesApiError('UnknownOperationException', message);
  }
  demandRole(principal, operation.role, name);

  let text: string | undefined;
  await limit(context, async () => void (text = await req.text()));
  if (text === undefined) throw new PackrunError('invalid', 'The request is too large. Send less.');
  const unreadable = (reason: string) => new StatesApiError('SerializationException', `The body is wrong: ${reason}.`);
  const body = jsonIn(text || '{}', unreadable);
  if (!isObject(body)) throw unreadable('It is not a JSON object');

  const ended = new AbortController();
  const end = () => ended.abort();
  const signals = [req.raw.signal, ...(stopping ? [stopping] : [])];
  for (const signal of signals) signal.addEventListener('abort', end);
  if (signals.some(({ aborted }) => aborted)) end();
  try {
    return await operation.serve(
      {
        operation: name,
        context: engine.context(principal.namespace, principal),
        client: engine.client(principal.namespace, principal),
        principal,
        account: accountOf(req.header('authorization')),
        maxWaitSeconds,
        signal: ended.signal,
      },
      Object.fromEntries(Object.entries(body).filter(([, value]) => value !== null)),
    );
  } finally {
    for (const signal of signals) signal.removeEventListener('abort', end);
  }
}

/** The signature is not checked. It only tells the region and, if the key's id has twelve digits, the account. */
function accountOf(authorization = ''): Account {
  const [, key = '', region = DEFAULT_ACCOUNT.region] =
    /Credential=(\S*?)\/\d{8}\/([\w-]{1,40})\//.exec(authorization) ?? [];
  return { region, account: /^\d{12}$/.test(key) ? key : DEFAULT_ACCOUNT.account };
}

function respond(body: string, status: number): Response {
  const headers = { 'content-type': 'application/x-amz-json-1.0', 'x-amzn-requestid': randomUUID() };
  return new Response(body, { status, headers });
}
