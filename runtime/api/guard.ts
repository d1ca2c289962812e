import { createHash, timingSafeEqual } from 'node:crypto';
import type { Context, MiddlewareHandler } from 'hono';
import { hasCode, PackrunError } from '../base/errors.ts';
import type { EngineApi, EngineContext } from '../client/engine-api.ts';
import { StoredTokens } from '../features/access/tokens.ts';
import { DEFAULT_NAMESPACE } from '../features/common/context.ts';
import type { Concern, Operation } from '../features/common/operation.ts';
import { demandRole, demandTarget, type Principal } from '../features/common/principal.ts';
import { targetOfRun } from '../features/common/run-lookup.ts';
import { catalogService } from '../features/definitions/service.ts';
import { targetOfBackfill } from '../features/schedules/backfill-run.ts';
import type { ScheduleSpec } from '../features/schedules/timetable.ts';
import { FailedSignIns } from './edge/failed-sign-ins.ts';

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

export function signInTo(engine: EngineApi, adminToken: () => Promise<string>): SignIn {
  const { clock, cluster } = engine.context(DEFAULT_NAMESPACE);
  const failures = new FailedSignIns(clock, cluster);

  async function identify(given: string | undefined, address = ''): Promise<Principal> {
    const remedy = 'Send "Authorization: Bearer TOKEN", or set PACKRUN_TOKEN.';
    if (!given) throw new PackrunError('unauthorized', `There is no token. ${remedy}`);
    const known = await new StoredTokens(engine.context(DEFAULT_NAMESPACE)).verify(given);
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

/** A token that is limited to targets gets only the operations that say which target they concern. */
export async function admit(
  engine: EngineApi,
  principal: Principal,
  { bringsCode, concerns }: Operation,
  args: unknown[],
): Promise<void> {
  if (bringsCode?.(...args)) demandRole(principal, 'author', 'Bringing a definition or a pack, or choosing an agent,');
  if (!principal.targets || concerns === 'any') return;
  demandTarget(
    principal,
    concerns && (await targetOf(engine.context(principal.namespace, principal), concerns(...args))),
  );
}

async function targetOf(context: EngineContext, concern: Concern): Promise<string> {
  if ('run' in concern) {
    const name = await targetOfRun(context, concern.run);
    if (context.caller.targets?.includes(name)) return name;
    return (await targetOfBackfill(context, concern.run)) ?? name;
  }
  const nameOf = async (target: string) => (await catalogService(context).describe(target)).name;
  if ('name' in concern) return nameOf(concern.name);
  const { target } = await context.declared.get<ScheduleSpec>('schedule', concern.schedule);
  // A schedule whose target has gone can still be paused.
  return nameOf(target).catch((error: unknown) => {
    if (hasCode(error, 'not_found')) return target;
    throw error;
  });
}
