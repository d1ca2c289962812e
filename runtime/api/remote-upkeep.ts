import { Connection } from '../client/connection.ts';
import type { Upkeep } from '../features/admin/service.ts';

export function remoteUpkeep(url: string, token: string): Upkeep {
  const connection = new Connection(url, token);
  return {
    audit: (query) => connection.request('GET', '/v1/audit', { query }),
    backup: (query) => connection.request('GET', '/v1/backup', { query }),
    // The last page ends the restore, so only the others are safe to repeat.
    restore: (body) =>
      connection.request('POST', '/v1/restore', { body, idempotencyKey: body.isLast ? undefined : body.backupId }),
    diagnose: (query) => connection.request('GET', '/v1/diagnosis', { query }),
  };
}
