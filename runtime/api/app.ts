import { setMaxListeners } from 'node:events';
import { Hono, type Context } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { z } from 'zod';
import type { ActionRequest } from '../../actions/bundle.ts';
import { automicRoutes } from '../automic/rest/index.ts';
import { PackrunError } from '../base/errors.ts';
import { fromSegment } from '../base/path-segments.ts';
import { LARGEST_INPUT_BYTES } from '../base/reading.ts';
import { DEFAULT_NAMESPACE, type Engine } from '../compose/engine.ts';
import { tokenRoutes } from '../features/access/operations.ts';
import { answerRequest } from '../features/actions/requests.ts';
import { upkeepRoutes } from '../features/admin/operations.ts';
import { agentAndJobRoutes } from '../features/agents/operations.ts';
import { demandRole, type Principal } from '../features/common/principal.ts';
import { libraryRoutes } from '../features/definitions/operations.ts';
import { objectRoutes } from '../features/objects/operations.ts';
import { runRoutes } from '../features/runs/operations.ts';
import { taskRoutes } from '../features/tasks/operations.ts';
import type { AttemptAddress } from '../hosts/attempts/tickets.ts';
import { agentRoutes } from './agent-routes.ts';
import { attemptRoutes } from './attempt-routes.ts';
import { monitoring } from './edge/monitoring.ts';
import { ownHostsOnly } from './edge/own-hosts.ts';
import { admit, guard, signInTo, type Guarded } from './guard.ts';
import { fromKeyHeader } from './idempotency-key.ts';
import { jsonIn } from './json-body.ts';
import { describeApi } from './openapi.ts';
import { problemResponse } from './problems.ts';
import { parse, route, type Call, type Route } from './route.ts';
import { controlRoutes } from './routes/controls.ts';
import { taskPageRoutes } from './task-pages/routes.ts';
import { Transit, UPLOADS_PATH, UPLOAD_HEADER } from './transit.ts';
import { webhookRoutes } from './webhook-routes.ts';

export interface ApiOptions {
  /** The admin token. */
  token: string | (() => Promise<string>);
  maxWaitSeconds?: number;
  maxBodyBytes?: number;
  /** Ends the waits that are under way, when the server stops. */
  stopping?: AbortSignal;
  /** An idle agent's poll waits for work. That needs `stopping`, and a server that is not billed for waiting. */
  holdsPolls?: boolean;
  /** The web console's own routes, which need no token. */
  console?: Hono;
  /** Given for a server on loopback: the other names under which it may be called. */
  hosts?: string[];
  /** Answers `/metrics`. */
  metrics?: () => Promise<Response>;
  /** Why the store cannot commit, if it cannot. `/health` fails with it. */
  storeFault?: () => Promise<string | undefined>;
}

/** They are totals over all namespaces. */
function demandMetrics(principal: Principal): void {
  demandRole(principal, 'viewer');
  if (principal.namespace === DEFAULT_NAMESPACE) return;
  throw new PackrunError(
    'forbidden',
    `The metrics are of the whole server. Use a token of the namespace ${DEFAULT_NAMESPACE}.`,
  );
}

/** The HTTP API, for Node and for Lambda. */
export function createApi(engine: Engine, options: ApiOptions): Hono<Guarded> {
  const { token, maxWaitSeconds = 60, maxBodyBytes = LARGEST_INPUT_BYTES, stopping } = options;
  const { attempts } = engine.scope(DEFAULT_NAMESPACE).exchange;
  const transitOf = ({ namespace }: Principal) => new Transit(engine.driver.context.platform.blobs, namespace);
  const answerAction = (address: AttemptAddress, request: ActionRequest) =>
    answerRequest(engine.scope(address.namespace), { ...address, system: false }, request);
  if (stopping) setMaxListeners(0, stopping);
  const waits = new Set<AbortController>();
  stopping?.addEventListener('abort', () => waits.forEach((wait) => wait.abort()));

  async function serve(route: Route, context: Context<Guarded>): Promise<Response> {
    const { body, query, starts } = route;
    const { principal } = context.var;
    demandRole(principal, route.role);
    const wait = new AbortController();
    try {
      const call: Call<unknown, unknown> = {
        operations: engine.operations(principal.namespace, principal),
        principal,
        query: query && parse(query, context.req.query(), 'The query'),
        body: body && parse(body, await bodyOf(context), 'The body'),
        param: (name) => fromSegment(context.req.param(name) ?? ''),
        idempotencyKey: fromKeyHeader(context.req.header('Idempotency-Key')),
        waiting(seconds = 0) {
          if (seconds === 0 || stopping?.aborted) return {};
          waits.add(wait);
          context.req.raw.signal.addEventListener('abort', () => wait.abort());
          return { waitSeconds: Math.min(seconds, maxWaitSeconds), signal: wait.signal };
        },
      };
      await admit(route, call);
      const answer = await route.handle(call);
      return await transitOf(principal).respond(JSON.stringify(answer), starts && !('endedAt' in answer) ? 202 : 200);
    } finally {
      waits.delete(wait);
    }
  }

  async function bodyOf({ req, var: { principal } }: Context<Guarded>): Promise<unknown> {
    const upload = req.header(UPLOAD_HEADER);
    return jsonIn(upload ? await transitOf(principal).uploaded(upload) : new Uint8Array(await req.arrayBuffer()));
  }

  const uploads = route({
    id: 'createUpload',
    method: 'post',
    path: UPLOADS_PATH,
    role: 'operator',
    target: 'any',
    summary: `Get a URL to PUT a large body to, then send the request with "${UPLOAD_HEADER}: ID". Empty if none is needed`,
    answer: z.object({ id: z.string(), url: z.string() }).partial(),
    handle: async ({ principal }) => (await transitOf(principal).newUpload()) ?? {},
  });
  const routes = [
    ...runRoutes,
    ...controlRoutes,
    ...libraryRoutes,
    ...objectRoutes,
    ...taskRoutes,
    ...tokenRoutes,
    ...agentAndJobRoutes,
    ...upkeepRoutes(engine),
    uploads,
  ];
  const signIn = signInTo(engine, async () => (typeof token === 'string' ? token : token()));

  const app = new Hono<Guarded>();
  app.onError((error) => problemResponse(error));
  app.notFound(({ req }) =>
    problemResponse(new PackrunError('not_found', `There is no route ${req.method} ${req.path}. See /openapi.json.`)),
  );
  app.use(monitoring(engine.monitors));
  if (options.hosts) app.use(ownHostsOnly(options.hosts));
  app.get('/health', async (context) => {
    const fault = await options.storeFault?.();
    if (fault) throw new PackrunError('unavailable', fault);
    return context.json({ status: 'ok' });
  });
  app.route(
    '/',
    attemptRoutes(attempts, (address) => engine.driver.nudge(address), answerAction),
  );
  app.route('/', webhookRoutes(engine));
  app.route('/', taskPageRoutes(engine));
  if (options.console) app.route('/', options.console);
  const tooLarge = new PackrunError(
    'invalid',
    `The body is over ${maxBodyBytes} bytes. Send less, or use ${UPLOADS_PATH}.`,
  );
  const limit = bodyLimit({ maxSize: maxBodyBytes, onError: () => problemResponse(tooLarge, 413) });
  app.route('/', automicRoutes(engine, signIn, limit));
  app.use(guard(signIn), limit);
  app.route('/', agentRoutes(engine, options.holdsPolls ? stopping : undefined));
  app.get('/openapi.json', async ({ var: { principal } }) => {
    demandRole(principal, 'viewer');
    return transitOf(principal).respond(
      JSON.stringify(await describeApi(routes, engine.operations(principal.namespace))),
      200,
    );
  });
  const { metrics } = options;
  if (metrics) app.get('/metrics', ({ var: { principal } }) => (demandMetrics(principal), metrics()));
  for (const each of routes)
    app[each.method](each.path.replace(/\{(\w+)\}/g, ':$1'), (context) => serve(each, context));
  return app;
}
