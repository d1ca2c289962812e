import { DEFAULT_NAMESPACE, type Engine } from '../../compose/engine.ts';
import { readAudit, type AuditPage, type AuditQuery } from '../access/audit-log.ts';
import { reach, type Caller } from '../common/principal.ts';
import { reachAsRoot, readBackup, restore, type BackupPage, type RestorePage } from './backups.ts';
import { diagnose, type Diagnosis } from './doctor.ts';
import { demandNamespace } from './namespaces.ts';

/** By default the caller's. Only the deployment's own token reaches another. */
type InNamespace = { namespace?: string };

/** What those who run packrun ask of it, whether it is embedded or remote. */
export interface Upkeep {
  audit(query: AuditQuery & InNamespace): Promise<AuditPage>;
  backup(query: { cursor?: string } & InNamespace): Promise<BackupPage>;
  restore(page: RestorePage): Promise<void>;
  diagnose(query: InNamespace): Promise<Diagnosis>;
}

export function upkeepOf(engine: Engine, namespace = DEFAULT_NAMESPACE, caller?: Caller): Upkeep {
  const own = engine.scope(namespace, caller);
  const named = (name: string) => engine.scope(name, caller);
  const scopeOf = (query: InNamespace, admit = reach) => named(admit(own, query.namespace));
  return {
    audit: async (query) => readAudit(scopeOf(query), query),
    backup: async (query) => readBackup(scopeOf(query, reachAsRoot), named, query.cursor),
    restore: async (page) => restore(scopeOf(page, reachAsRoot), page),
    async diagnose(query) {
      const scope = scopeOf(query);
      // The caller's own is no typo, and a new deployment wants checking too.
      if (scope.namespace !== namespace) await demandNamespace(scope, named);
      return diagnose(scope);
    },
  };
}
