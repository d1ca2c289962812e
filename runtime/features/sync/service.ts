import { PackrunError } from '../../base/errors.ts';
import type { SyncUse } from '../../commands/sync.ts';
import { idOfKey } from '../common/handlers.ts';
import { addressIn, noSuchRun } from '../common/run-lookup.ts';
import type { SyncClient } from './client.ts';
import type { SyncContext } from './context.ts';
import { SyncObjects } from './sync-objects.ts';

export function syncService(context: SyncContext): SyncClient {
  const objects = new SyncObjects(context);
  return {
    list: () => objects.list(),
    get: (name) => objects.get({ name }),
    apply: (name, action, key) => objects.apply({ name, action }, { id: idOfKey(key) }),
    set: (change, key) => objects.set(change, { id: idOfKey(key) }),
    attach: (runId, use, key) => attach(context, runId, use, idOfKey(key) ?? context.uuid()),
  };
}

export async function attach(context: SyncContext, runId: string, use: SyncUse, id: string): Promise<void> {
  if (!['wait', 'abort', 'skip', undefined].includes(use.else)) {
    throw new PackrunError('invalid', `"else" must be wait, abort or skip, not "${use.else}".`);
  }
  await new SyncObjects(context).check(use);
  const run = await context.driver.control(addressIn(context, runId), { type: 'amend', request: { id, use } });
  if (!run) throw noSuchRun(runId);
}
