import { PackrunError } from '../../base/errors.ts';
import { actionsOf, type SyncUse } from '../../commands/sync.ts';
import type { Dispatch, Handler } from '../../driver/handler.ts';
import { SYNC_ACQUIRE, SYNC_HOLD, SYNC_RELEASE, type HeldSync } from '../../languages/supervision/commands.ts';
import { replyOf, type ScopeOf } from '../common/handlers.ts';
import { addressIn, noSuchRun, type Scope } from '../common/run-lookup.ts';
import { SyncObjects } from './sync-objects.ts';

const CROWDED_PAUSE_MS = 20_000;

export function syncObjectsIn({ ledger, declared, driver }: Scope): SyncObjects {
  return new SyncObjects(ledger, declared, driver);
}

export async function attach(scope: Scope, runId: string, use: SyncUse, id: string): Promise<void> {
  if (!['wait', 'abort', 'skip', undefined].includes(use.else)) {
    throw new PackrunError('invalid', `"else" must be wait, abort or skip, not "${use.else}".`);
  }
  await syncObjectsIn(scope).check(use);
  const run = await scope.driver.control(addressIn(scope, runId), { type: 'amend', request: { id, use } });
  if (!run) throw noSuchRun(runId);
}

/** The commands through which a run or a step uses a sync object for as long as it lasts. */
export function holdHandlers(scopeOf: ScopeOf): Handler[] {
  const objectsOf = ({ namespace }: Dispatch) => syncObjectsIn(scopeOf(namespace));
  const inputOf = ({ command }: Dispatch) => command.input as HeldSync & { how: 'end' | 'abort' };

  const hold: Handler = {
    name: SYNC_HOLD,
    handle: async () => ({ until: null }),
    async cancel(dispatch) {
      const { namespace, runId, id } = dispatch;
      const { driver } = scopeOf(namespace);
      // A run that has been restarted since has no outcome, and had not succeeded.
      const how = (await driver.read({ namespace, runId }))?.status === 'succeeded' ? 'end' : 'abort';
      await objectsOf(dispatch).release(inputOf(dispatch).use, [runId, id], how);
    },
  };

  const acquire: Handler = {
    name: SYNC_ACQUIRE,
    handle: (dispatch) =>
      replyOf(async () => {
        const { use, hold: held } = inputOf(dispatch);
        const admission = await objectsOf(dispatch).acquire(use, [dispatch.runId, held], dispatch.id);
        if (admission === 'waiting') return { until: null };
        if (admission !== 'crowded') return { result: { output: admission === 'held' } };
        const { clock, random } = scopeOf(dispatch.namespace).driver.context;
        return { until: clock.now() + CROWDED_PAUSE_MS * (0.5 + random()) };
      }),
  };

  const release: Handler = {
    name: SYNC_RELEASE,
    async handle(dispatch) {
      const { use, hold: held, how } = inputOf(dispatch);
      const applied = await objectsOf(dispatch).release(use, [dispatch.runId, held], how);
      const complaint = `The action "${actionsOf(use)[how]}" of the sync object "${use.name}" was not possible.`;
      return { result: { output: null }, log: applied ? undefined : [complaint] };
    },
  };
  return [hold, acquire, release];
}
