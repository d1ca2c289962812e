import { Hono } from 'hono';
import type { Protocol } from '../api/app.ts';
import type { Guarded } from '../api/guard.ts';
import type { WaitLimits } from '../api/serve-operation.ts';

/** The Step Functions API. Its code is loaded by the first request for it. */
export function stepFunctionsRoutes(limits: WaitLimits): Protocol {
  return (engine, signIn, limit) =>
    new Hono<Guarded>().on('POST', ['/sfn', '/sfn/'], async (context) =>
      (await import('./serve.ts')).serve(context, { engine, signIn, limit, ...limits }),
    );
}
