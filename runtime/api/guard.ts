import { createHash, timingSafeEqual } from 'node:crypto';
import type { Context, MiddlewareHandler } from 'hono';
import { PackrunError } from '../base/errors.ts';
import { DEFAULT_NAMESPACE, type Engine } from '../compose/engine.ts';
import { StoredTokens } from '../features/access/tokens.ts';
import { demandRole, demandTarget, type Principal } from '../features/common/principal.ts';
import { FailedSignIns } from './edge/failed-sign-ins.ts';
import type { Call, Route } from './route.ts';

export interface Guarded {
  Variables: {
    principal: Principal;
    /** Checks the request's token once more. */
    identify: () => Promise<Principal>;
    address?: string;
    traceparent?: string;
  };
}

/** Tells whose token a request has brought, and sets its `principal`. It refuses any other. */
export type SignIn = (context: Context<Guarded>, token: string | undefined) => Promise<Principal>;

const ROOT: Principal = { namespace: DEFAULT_NAMESPACE, user: 'admin', groups: [], role: 'admin', isRoot: true };
/** A token this long is taken to be beyond guessing, so others' failures never lock its holder out. */
const UNGUESSABLE_LENGTH = 32;

const digest = (text: string) => createHash('sha256').update(text).digest();

export function signInTo(engine: Engine, adminToken: () => Promise<string>): SignIn {
  const failures = new FailedSignIns(engine.driver.context.clock);

  async function identify(given: string | undefined, address = ''): Promise<Principal> {
    const remedy = 'Send "Authorization: Bearer TOKEN", or set PACKRUN_TOKEN.';
    if (!given) throw new PackrunError('unauthorized', `There is no token. ${remedy}`);
    const known = await new StoredTokens(engine.scope(DEFAULT_NAMESPACE)).verify(given);
    if (known) return known;
    const isAdmin = timingSafeEqual(digest(given), digest(await adminToken()));
    if (!isAdmin || given.length < UNGUESSABLE_LENGTH) failures.demandRoom(address);
    if (isAdmin) return ROOT;
    failures.add(address);
    throw new PackrunError('unauthorized', `The token is not valid. ${remedy}`);
  }

  return async (context, given) => {
    const { address, traceparent } = context.var;
    context.set('identify', () => identify(given, address));
    const known = await context.var.identify();
    context.set('principal', traceparent ? { ...known, traceparent } : known);
    return context.var.principal;
  };
}

export function guard(signIn: SignIn): MiddlewareHandler<Guarded> {
  return async (context, next) => {
    await signIn(context, /^Bearer +(.+)$/i.exec(context.req.header('authorization') ?? '')?.[1]);
    await next();
  };
}

/** A token that is limited to targets gets only the routes that say which target they concern. */
export async function admit<Body, Query>(route: Route<Body, Query>, call: Call<Body, Query>): Promise<void> {
  const { principal } = call;
  if (route.bringsCode?.(call.body))
    demandRole(principal, 'author', 'Bringing a definition or a pack, or choosing an agent,');
  if (!principal.targets || route.target === 'any') return;
  if (route.path.startsWith('/v1/runs/{id}')) return demandTarget(principal, await targetOfRun(call, call.param('id')));
  demandTarget(principal, await route.target?.(call));
}

/** A child counts as part of the run at the top of its tree. */
export async function targetOfRun(
  { operations }: Pick<Call<unknown, unknown>, 'operations'>,
  runId: string,
): Promise<string> {
  return (await operations.getRun(runId.split(/[.:-]/, 1)[0]!)).name;
}
