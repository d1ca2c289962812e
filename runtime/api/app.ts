import { setMaxListeners } from 'node:events';
import { Hono, type MiddlewareHandler } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import type { ActionRequest } from '../../actions/bundle.ts';
import { PackrunError } from '../base/errors.ts';
import { LARGEST_INPUT_BYTES } from '../base/reading.ts';
import type { EngineApi } from '../client/engine-api.ts';
import { PATH_PARAMETER, UPLOADS_PATH } from '../client/wire.ts';
import { answerRequest } from '../features/actions/requests.ts';
import { DEFAULT_NAMESPACE } from '../features/common/context.ts';
import { demandRole, type Principal } from '../features/common/principal.ts';
import type { AttemptAddress } from '../hosts/attempts/tickets.ts';
import { agentRoutes } from './agent-routes.ts';
import { attemptRoutes } from './attempt-routes.ts';
import { monitoring } from './edge/monitoring.ts';
import { ownHostsOnly } from './edge/own-hosts.ts';
import type { TrustedProxies } from './edge/proxies.ts';
import { guard, signInTo, type Guarded, type SignIn } from './guard.ts';
import { describeApi } from './openapi.ts';
import { problemResponse } from './problems.ts';
import { ROUTES } from './routes.ts';
import { operationServer, type WaitLimits } from './serve-operation.ts';
import { signInRoutes } from './sign-in-routes.ts';
import { taskPageRoutes } from './task-pages/routes.ts';
import { Transit } from './transit.ts';
import { webhookRoutes } from './webhook-routes.ts';

/** The routes of another system's API, which signs its callers in by itself. `limit` bounds a body. */
export type Protocol = (engine: EngineApi, signIn: SignIn, limit: MiddlewareHandler) => Hono<Guarded>;

export interface ApiOptions extends WaitLimits {
  /** The admin token. */
  token: string | (() => Promise<string>);

  maxBodyBytes?: number;
  protocols?: Protocol[];
  /** An idle agent's poll waits for work. That needs `stopping`, and a server that is not billed for waiting. */
  holdsPolls?: boolean;
  /** The web console's own routes, which need no token. */
  console?: Hono;
  /** Given for a server: the names beside loopback's under which it may be called. */
  hosts?: string[];
  /** The name or address in its own URL. */
  listensAs?: string;
  proxies?: TrustedProxies;
  /** Answers `/metrics`. */
  metrics?: () => Promise<Response>;
  /** Why the store cannot commit, if it cannot. `/health` fails with it. */
  storeFault?: () => Promise<string | undefined>;
  /** Whether it has lost touch with the other servers. `/ready` then fails. */
  isCutOff?: () => boolean;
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
export function createApi(engine: EngineApi, options: ApiOptions): Hono<Guarded> {
  const { token, maxBodyBytes = LARGEST_INPUT_BYTES, stopping } = options;
  const { broker, driver } = engine.context(DEFAULT_NAMESPACE);
  const answerAction = (address: AttemptAddress, request: ActionRequest) =>
    answerRequest(engine.context(address.namespace), { ...address, system: false }, request);
  if (stopping) setMaxListeners(0, stopping);
  const serve = operationServer(engine, options);
  const signIn = signInTo(engine, async () => (typeof token === 'string' ? token : token()));

  const app = new Hono<Guarded>();
  app.onError((error) => problemResponse(error));
  app.notFound(({ req }) =>
    problemResponse(new PackrunError('not_found', `There is no route ${req.method} ${req.path}. See /openapi.json.`)),
  );
  app.use(monitoring(engine.monitors, options.proxies));
  if (options.hosts) app.use(ownHostsOnly(options.hosts, options.listensAs));
  function verdict(fault: string | false | undefined): Response {
    if (fault) throw new PackrunError('unavailable', fault);
    return Response.json({ status: 'ok' });
  }
  app.get('/health', async () => verdict(await options.storeFault?.()));
  app.get('/ready', async () =>
    verdict(
      (stopping?.aborted && 'The server is stopping.') ||
        (await options.storeFault?.()) ||
        (options.isCutOff?.() && 'The server has been out of touch with the database, and takes no work yet.'),
    ),
  );
  app.route(
    '/',
    attemptRoutes(broker.attempts, (address) => driver.nudge(address), answerAction),
  );
  app.route('/', webhookRoutes(engine));
  app.route('/', signInRoutes(engine, options.hosts));
  app.route('/', taskPageRoutes(engine));
  if (options.console) app.route('/', options.console);
  const tooLarge = new PackrunError(
    'invalid',
    `The body is over ${maxBodyBytes} bytes. Send less, or use ${UPLOADS_PATH}.`,
  );
  const limit = bodyLimit({ maxSize: maxBodyBytes, onError: () => problemResponse(tooLarge, 413) });
  for (const protocol of options.protocols ?? []) app.route('/', protocol(engine, signIn, limit));
  app.use(guard(signIn), limit);
  app.route('/', agentRoutes(engine, options.holdsPolls ? stopping : undefined));
  app.get('/openapi.json', async ({ var: { principal } }) => {
    demandRole(principal, 'viewer');
    return new Transit(engine.context(principal.namespace)).respond(
      JSON.stringify(await describeApi(engine.client(principal.namespace))),
      200,
    );
  });
  const { metrics } = options;
  if (metrics) app.get('/metrics', ({ var: { principal } }) => (demandMetrics(principal), metrics()));
  for (const route of ROUTES) {
    const { method, path } = route.operation;
    app.on(method, path.replace(PATH_PARAMETER, ':$1'), (context) => serve(route, context));
  }
  return app;
}
