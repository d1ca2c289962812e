import { actionsOf, type SyncUse } from '../../commands/sync.ts';
import type { Dispatch, Handler } from '../../driver/handler.ts';
import { SYNC_ACQUIRE, SYNC_HOLD, SYNC_RELEASE, type HeldSync } from '../../languages/supervision/commands.ts';
import type { ContextOf } from '../common/context.ts';
import { commandsOf, idOf, replyOf, type Named } from '../common/handlers.ts';
import type { SyncContext } from './context.ts';
import { attach } from './service.ts';
import { SyncObjects } from './sync-objects.ts';

const CROWDED_PAUSE_MS = 20_000;

/** The commands through which a run or a step uses a sync object for as long as it lasts. */
function holdHandlers(contextOf: ContextOf<SyncContext>): Handler[] {
  const objectsOf = ({ namespace }: Dispatch) => new SyncObjects(contextOf(namespace));
  const inputOf = ({ command }: Dispatch) => command.input as HeldSync & { how: 'end' | 'abort' };

  const hold: Handler = {
    name: SYNC_HOLD,
    handle: async () => ({ until: null }),
    async cancel(dispatch) {
      const { namespace, runId, id } = dispatch;
      const { driver } = contextOf(namespace);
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
        const { clock, random } = contextOf(dispatch.namespace);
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

export function syncHandlers(contextOf: ContextOf<SyncContext>): Handler[] {
  const command = commandsOf(contextOf);
  return [
    command<Named>('sync.get', { name: 'string' }, (context, input) => new SyncObjects(context).get(input)),
    command<Named & { action: string }>('sync.apply', { name: 'string', action: 'string' }, (context, input, from) =>
      new SyncObjects(context).apply(input, { id: idOf(from), isCommand: true }),
    ),
    command<Named>('sync.set', { name: 'string', state: 'string?', value: 'number?' }, (context, input, from) =>
      new SyncObjects(context).set(input, { id: idOf(from), isCommand: true }),
    ),
    command<SyncUse & { runId?: string }>(
      'sync.attach',
      { name: 'string', runId: 'string?', start: 'string?', end: 'string?', abort: 'string?', else: 'string?' },
      (context, { runId, ...use }, from) => attach(context, runId ?? from.runId, use, idOf(from)),
    ),

    ...holdHandlers(contextOf),
  ];
}
