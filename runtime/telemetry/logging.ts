import { logJson, logsJson } from '../base/log.ts';
import type { Monitor } from './monitor.ts';

/** Where the log is JSON, it has a line for each request and for the end of each run. */
export function logging(): Monitor[] {
  if (!logsJson()) return [];
  return [
    {
      served({ method, route, status, ms, address, namespace, user, traceparent }) {
        logJson('INFO', 'request', {
          method,
          route,
          status,
          ms: Math.round(ms),
          address,
          namespace,
          user,
          traceparent,
        });
      },
      async ended({ namespace, runId, meta: { name, outcome, startedAt, endedAt = startedAt } }) {
        const error = outcome && 'error' in outcome ? outcome.error.name : undefined;
        logJson('INFO', 'run ended', {
          namespace,
          runId,
          name,
          status: outcome?.status,
          error,
          ms: endedAt - startedAt,
        });
      },
    },
  ];
}
