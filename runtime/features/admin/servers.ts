import type { ServerInfo } from '../../platform/ports.ts';
import { DEFAULT_NAMESPACE } from '../common/context.ts';
import type { Finding } from './client.ts';
import type { AdminContext } from './context.ts';

/** Timers, leases and rate limits go by each server's own clock. */
const MOST_SKEW_MS = 5000;

const nameOf = ({ url, host, pid }: ServerInfo) => url ?? `process ${pid} on ${host}`;

/** They belong to the whole deployment, as the metrics do, so only the default namespace sees them. */
export async function serversFor({ cluster, namespace, caller }: AdminContext): Promise<ServerInfo[]> {
  return ((caller.isRoot || namespace === DEFAULT_NAMESPACE) && (await cluster?.servers())) || [];
}

export async function checkServers(context: AdminContext): Promise<Finding[]> {
  const all = await serversFor(context);
  if (all.length === 0) return [];
  const alive = all.filter(({ status }) => status !== 'lost');
  const versions = [...new Set(alive.map(({ version }) => version))];
  const faults = alive
    .filter(({ clockAheadMs }) => Math.abs(clockAheadMs) > MOST_SKEW_MS)
    .map((server) => {
      const seconds = Math.round(Math.abs(server.clockAheadMs) / 1000);
      return `The clocks of ${nameOf(server)} and of the database are ${seconds} s apart. Set them right.`;
    });
  const warnings = all
    .filter(({ status }) => status === 'lost')
    .map((server) => `${nameOf(server)} has been silent since ${server.lastSeenAt}. See its log, and start it again.`);
  if (versions.length > 1) warnings.push(`They run the versions ${versions.join(', ')}. Finish the upgrade.`);
  const details = alive.map((server) => {
    const { version, status, busy, workers, queued } = server;
    return `${nameOf(server)}: ${version}, ${status}, ${busy} of ${workers} workers busy, ${queued} queued`;
  });
  return [{ check: 'servers', faults, details, ...(warnings.length > 0 && { warnings }) }];
}
