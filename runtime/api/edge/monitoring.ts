import type { Context, MiddlewareHandler } from 'hono';
import { matchedRoutes } from 'hono/route';
import { AGENT_PATH } from '../../agent/protocol.ts';
import type { Monitor } from '../../telemetry/monitor.ts';
import type { Guarded } from '../guard.ts';
import type { TrustedProxies } from './proxies.ts';

/** They come every few seconds for ever, so only their failures are news. */
const ROUTINE = ['/health', '/ready', '/metrics', `${AGENT_PATH.replace(/\/$/, '')}/poll`];

/** Of Node's server, or of API Gateway. */
type Bindings = {
  incoming?: { socket: { remoteAddress?: string } };
  requestContext?: { http?: { sourceIp?: string } };
};

function routeOf(context: Context): string {
  const path = matchedRoutes(context).find(({ method }) => method !== 'ALL')?.path;
  return path?.replace(/:(\w+)(\{.*?\}(?=\/|$))?/g, '{$1}') ?? '(none)';
}

/** Gives a request its address and trace context, and tells the monitors how it went. */
export function monitoring(monitors: Monitor[], proxies?: TrustedProxies): MiddlewareHandler<Guarded> {
  const tracer = monitors.find((monitor) => monitor.traceparentOfRequest);
  return async (context, next) => {
    const startedAt = Date.now();
    const begun = performance.now();
    const { incoming, requestContext } = (context.env ?? {}) as Bindings;
    const peer = incoming?.socket.remoteAddress ?? requestContext?.http?.sourceIp;
    const address = proxies && peer ? proxies.callerOf(peer, context.req.header('x-forwarded-for')) : peer;
    const callerTraceparent = context.req.header('traceparent');
    const traceparent = tracer?.traceparentOfRequest?.(callerTraceparent);
    context.set('address', address);
    context.set('traceparent', traceparent);
    await next();

    const [route, { status }] = [routeOf(context), context.res];
    if (status < 400 && ROUTINE.includes(route)) return;
    const { namespace, user } = (context.var as Partial<Guarded['Variables']>).principal ?? {};
    const ms = performance.now() - begun;
    const request = { method: context.req.method, route, status, startedAt, ms, address, namespace, user };
    for (const monitor of monitors) monitor.served?.({ ...request, callerTraceparent, traceparent });
  };
}
