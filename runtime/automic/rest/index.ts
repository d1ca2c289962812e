import { STATUS_CODES } from 'node:http';
import { Hono, type Context, type MiddlewareHandler } from 'hono';
import type { Guarded, SignIn } from '../../api/guard.ts';
import { jsonIn, withWarnings } from '../../api/json-body.ts';
import { parse } from '../../api/parse.ts';
import { INTERNAL_ERROR, retryHeader, statusOf } from '../../api/problems.ts';
import { Transit } from '../../api/transit.ts';
import { PackrunError } from '../../base/errors.ts';
import { forCaller } from '../../base/log.ts';
import type { EngineApi } from '../../client/engine-api.ts';
import { demandRole } from '../../features/common/principal.ts';
import { foreignClient, namespaceOfClient, parseClient } from '../clients.ts';
import { executionRoutes } from './executions.ts';
import { importRoute } from './importing.ts';
import { objectRoutes } from './objects.ts';
import { reportRoutes } from './reports.ts';
import { ERROR_NUMBERS, invalid, type AutomicRoute, type NumberedError } from './route.ts';
import { startRoutes } from './starting.ts';

export const AUTOMIC_PATH = '/ae/api/v1';

const health: AutomicRoute = {
  method: 'GET',
  path: '/system/health',
  role: 'viewer',
  handle: ({ within }) => within.definitions.packs.installed().then(() => ({ status: 'UP' })),
};

export const AUTOMIC_ROUTES = [
  ...startRoutes,
  ...executionRoutes,
  ...reportRoutes,
  ...objectRoutes,
  importRoute,
  health,
];

/** The part of Automic's REST API that programs use to start and follow runs. `limit` bounds a body. */
export function automicRoutes(engine: EngineApi, signIn: SignIn, limit: MiddlewareHandler): Hono<Guarded> {
  async function serve(route: AutomicRoute, context: Context<Guarded>): Promise<Response> {
    const { req } = context;
    const { principal } = context.var;
    const client = parseClient(req.param('client') ?? '');
    if (client === undefined) throw invalid('invalidRequest', 'A client is a number from 0 to 9999.');
    const namespace = namespaceOfClient(client);
    if (namespace !== principal.namespace && !principal.isRoot) {
      throw new PackrunError('forbidden', foreignClient(client, principal.namespace));
    }
    demandRole(principal, route.role);
    const warnings: string[] = [];
    const answer = await route.handle({
      client,
      principal,
      within: engine.context(namespace, principal),
      operations: engine.client(namespace, principal),
      param: (name) => req.param(name) ?? '',
      query: (schema) => parse(schema, req.query(), 'The query', ''),
      body: async (schema) => parse(schema, jsonIn(new Uint8Array(await req.arrayBuffer()), warnings), 'The body', ''),
    });
    return new Transit(engine.context(namespace)).respond(JSON.stringify(withWarnings(answer, warnings)), 200);
  }

  const app = new Hono<Guarded>().basePath(AUTOMIC_PATH);
  app.onError(errorResponse);
  app.get('/ping', (context) => context.json({}));
  app.use((context, next) => signIn(context, passwordOf(context)).then(next), limit);
  for (const route of AUTOMIC_ROUTES) {
    app.on(route.method, `/:client${route.path.replace(/\{(\w+)\}/g, ':$1')}`, (context) => serve(route, context));
  }
  app.all('*', ({ req }) => {
    throw new PackrunError('not_found', `packrun does not serve ${req.method} ${req.path}. Use packrun's own API.`);
  });
  return app;
}

/** The token alone says who is calling, so a program may keep the user name that it has. */
function passwordOf({ req }: Context): string {
  const credentials = /^Basic +(\S+)$/i.exec(req.header('authorization') ?? '')?.[1] ?? '';
  const password = /:(.+)$/s.exec(Buffer.from(credentials, 'base64').toString('latin1'))?.[1];
  if (password) return password;
  const error = new PackrunError('unauthorized', 'Send Basic authentication, with a packrun token as the password.');
  throw Object.assign(error, { automic: 'noAuthorization' });
}

function errorResponse(thrown: unknown): Response {
  const error: NumberedError | undefined = forCaller(thrown);
  // Automic answers 400 where a request does not fit a run's state.
  const status = error?.code === 'conflict' ? 400 : statusOf(error);
  const usual = status === 404 ? 'notFound' : [401, 403, 429].includes(status) ? 'privilege' : 'invalidRequest';
  const reasons = (error?.diagnostics ?? []).map(({ object, line, message }) => `${object}, line ${line}: ${message}`);
  const body = {
    code: ERROR_NUMBERS[error?.automic ?? usual],
    error: STATUS_CODES[status],
    details: [error?.message ?? INTERNAL_ERROR, ...reasons].join('\n'),
  };
  const challenge = status === 401 && { 'www-authenticate': 'Basic realm="packrun"' };
  return Response.json(body, { status, headers: { ...challenge, ...retryHeader(error) } });
}
