import { Hono } from 'hono';
import type { Protocol } from '../api/app.ts';
import { guard, type Guarded } from '../api/guard.ts';
import { guardedClient } from '../api/guarded-client.ts';
import type { WaitLimits } from '../api/serve-operation.ts';
import { demandRole } from '../features/common/principal.ts';

/** The Model Context Protocol. Its code is loaded by the first request for it. */
export function mcpRoutes(limits: WaitLimits): Protocol {
  return (engine, signIn) =>
    new Hono<Guarded>().on(['POST', 'GET', 'DELETE'], '/mcp', guard(signIn), async ({ req, var: { principal } }) => {
      demandRole(principal, 'viewer');
      return (await import('./http.ts')).answerOverHttp(req.raw, guardedClient(engine, principal), limits);
    });
}
