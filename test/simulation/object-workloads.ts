import type { Client } from '../../runtime/client/client.ts';
import { chain, child, map, mix, signal, task, wait } from './states.ts';
import type { Workload } from './workloads.ts';

const command = (resource: string, Parameters: object, more = {}) => ({
  Type: 'Task',
  Resource: `packrun:${resource}`,
  Parameters,
  ...more,
});
const ownKey = { 'key.$': '$$.Execution.Id' };
const aside = { ResultPath: null };
const counter = (name: string, more = {}) => ({ kind: 'variable', name, type: 'number', ...more });
const syncState = (name: string) => (client: Client) => client.sync.get(name);

export const OBJECT_WORKLOADS: Record<string, Workload> = {
  counting: {
    objects: [counter('count')],
    definition: chain(
      'S',
      ...map(
        4,
        0,
        chain(
          'I',
          command('variable:increment:count', ownKey),
          command('variable:increment:count', { ...ownKey, by: 10 }),
        ),
      ),
      command('variable:put:count', { ...ownKey, value: 100, expected: 44 }),
      command('variable:increment:count', ownKey),
      { Type: 'Pass', InputPath: '$.value' },
    ),
  },
  publishing: {
    definition: chain(
      'S',
      command('run-variables:set', { values: { down: 1 } }),
      child('publisher'),
      command('run-variables:get', {}),
    ),
  },
  publisher: {
    isOnlyChild: true,
    definition: chain(
      'S',
      command('run-variables:get', {}),
      command('run-variables:set', { to: 'parent', values: { 'up.$': '$.down' } }),
    ),
  },
  /** The variable refuses to count a third run inside. */
  semaphore: {
    objects: [
      { kind: 'sync', name: 'two', semaphore: 2 },
      counter('inside', { max: 2 }),
      { kind: 'settings', name: 'guarded', sync: [{ name: 'two' }] },
    ],
    definition: chain('S', ...map(4, 0, chain('I', child('guarded')))),
    afterwards: syncState('two'),
  },
  guarded: {
    isOnlyChild: true,
    definition: chain(
      'S',
      command('variable:increment:inside', {}, aside),
      mix,
      wait(1),
      command('variable:increment:inside', { by: -1 }, aside),
    ),
  },
  /** Steps hold and wait for a mutex when their run is cancelled. */
  abandonedMutex: {
    objects: [
      { kind: 'sync', name: 'one', mutex: true },
      {
        kind: 'settings',
        name: 'abandonedMutex',
        steps: { I0: { sync: [{ name: 'one' }] }, I1: { sync: [{ name: 'one' }] } },
      },
    ],
    definition: chain('S', ...map(3, 0, chain('I', mix, signal('never')))),
    async play(user, runId) {
      await user.pause(800);
      await user.control((client, key) => client.cancel(runId, undefined, key));
      return user.result(runId);
    },
    afterwards: syncState('one'),
  },
  overrunning: {
    objects: [{ kind: 'settings', name: 'overrunning', steps: { S1: { maxRuntime: { fixed: 30, cancel: true } } } }],
    definition: chain(
      'S',
      mix,
      { ...signal('never'), Catch: [{ ErrorEquals: ['Packrun.MaxRuntime'], ResultPath: null, Next: 'S2' }] },
      task('Mix'),
    ),
  },
  scheduling: {
    objects: [
      counter('starts'),
      {
        kind: 'schedule',
        name: 'often',
        target: 'scheduled',
        every: '100s',
        from: '2030-01-01T00:01',
        until: '2030-01-01T00:06',
        missed: 'all',
        overlap: 'queue',
      },
    ],
    definition: chain('S', mix),
    afterwards: (client) => client.variables.get({ name: 'starts' }),
  },
  scheduled: { isOnlyChild: true, definition: chain('S', command('variable:increment:starts', {})) },
};
