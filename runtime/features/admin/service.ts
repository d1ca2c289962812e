import { readAudit } from '../access/audit-log.ts';
import { reach } from '../common/principal.ts';
import { reachAsRoot, readBackup, restore } from './backups.ts';
import type { AdminClient } from './client.ts';
import type { AdminContext } from './context.ts';
import { diagnose } from './doctor.ts';
import { demandNamespace } from './namespaces.ts';
import { serversFor } from './servers.ts';

export function adminService(own: AdminContext): AdminClient {
  const contextOf = (query: { namespace?: string }, admit = reach) => own.inNamespace(admit(own, query.namespace));
  return {
    audit: async (query) => readAudit(contextOf(query), query),
    backup: async (query) => readBackup(contextOf(query, reachAsRoot), query.cursor),
    restore: async (page) => restore(contextOf(page, reachAsRoot), page),
    servers: () => serversFor(own),
    async diagnose(query) {
      const context = contextOf(query);
      // The caller's own is no typo, and a new deployment wants checking too.
      if (context.namespace !== own.namespace) await demandNamespace(context);
      return diagnose(context);
    },
  };
}
