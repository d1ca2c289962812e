import { readFileSync } from 'node:fs';
import type { Client } from '../../runtime/operations/client.ts';
import { AUTOMIC_WORKLOADS } from './automic-workloads.ts';
import { OBJECT_WORKLOADS } from './object-workloads.ts';
import { chain, child, map, mix, signal, task, wait } from './states.ts';
import type { User } from './user.ts';

/** A new feature adds its workloads here. What `play` gives must not depend on faults or on timing. */
export interface Workload {
  /** In the States Language, or a text. */
  definition: object | string;
  /** Of a text that is no BPMN model. */
  suffix?: string;
  /** By default, the run is started and its result is awaited. */
  play?(user: User, runId: string): Promise<unknown>;
  /** How many runs its tree has depends on timing. */
  hasChanceChildren?: boolean;
  /** Installed if the workload is played. */
  objects?: object[];
  /** Looks at those objects once nothing is left to happen. It must give the same as without faults. */
  afterwards?(client: Client): Promise<unknown>;
  isOnlyChild?: boolean;
}

export const WORKLOADS: Record<string, Workload> = {
  ...OBJECT_WORKLOADS,
  ...AUTOMIC_WORKLOADS,
  sequence: { definition: chain('S', mix, mix, mix, mix, mix) },
  parallel: {
    definition: chain('S', {
      Type: 'Parallel',
      Branches: [chain('A', mix, mix), chain('B', wait(1), mix), chain('C', ...map(8, 3, chain('I', mix, mix)))],
    }),
  },
  timers: { definition: chain('S', wait(1), mix, wait(20), mix, wait(170), mix, wait(4000), mix) },
  outlivesRetention: { definition: chain('S', mix, mix, wait(40 * 86_400), mix) },
  retries: {
    definition: chain('S', task('FailsTwice', { Retry: [{ ErrorEquals: ['Refused'] }] }), task('RetriesItself'), mix),
  },
  slow: { definition: chain('S', mix, task('Slow'), mix) },
  atMostOnce: {
    // Its result is the same whether the step succeeds or is lost.
    definition: chain(
      'S',
      task('Once', { ResultPath: null, Catch: [{ ErrorEquals: ['Packrun.Lost'], ResultPath: null, Next: 'S1' }] }),
      mix,
    ),
  },
  children: { definition: chain('S', ...map(3, 0, chain('I', child('middle'), mix))) },
  middle: { definition: chain('S', mix, child('sequence'), wait(2)) },
  largeValues: { definition: chain('S', task('Inflate'), task('Inflate'), mix) },
  snapshots: { definition: chain('S', ...map(140, 1, chain('I', mix))) },
  passwords: { definition: chain('S', task('IssuePassword'), wait(3), task('LogIn')) },
  signals: {
    definition: chain('S', mix, signal('go'), { Type: 'Pass', InputPath: '$.signal' }, mix),
    async play(user, runId) {
      await user.pause(200);
      await user.control((client) => client.signal(runId, 'go', { n: 5 }));
      return user.result(runId);
    },
  },
  process: {
    definition: readFileSync(new URL('process.bpmn', import.meta.url), 'utf8'),
    async play(user, runId) {
      await user.pause(200);
      await user.control((client) => client.signal(runId, 'go', null));
      return user.result(runId);
    },
  },
  humanTasks: {
    // The first task times out. Two people answer the second alike, and one of them is refused.
    definition: chain(
      'S',
      task('Review', { TimeoutSeconds: 5, Catch: [{ ErrorEquals: ['States.Timeout'], ResultPath: null, Next: 'S1' }] }),
      task('Review', { Parameters: { task: { due: '1s', escalateTo: ['leads'] } }, ResultSelector: { 'n.$': '$.n' } }),
      mix,
    ),
    async play(user, runId) {
      const dueTask = async () =>
        (await user.insist((client) => client.tasks.list({ runId }))).items.find((it) => it.escalatedAt);
      let open = await dueTask();
      for (let pauseMs = 2000; !open; open = await dueTask())
        await user.pause((pauseMs = Math.min(2 * pauseMs, 600_000)));
      const { id } = open;
      await Promise.all([1, 2].map(() => user.control((client) => client.tasks.answer(id, { n: 9 }))));
      return user.result(runId);
    },
  },
  suspension: {
    definition: chain('S', mix, mix, wait(1), mix, mix),
    async play(user, runId) {
      await user.pause(300);
      await user.control((client) => client.suspend(runId));
      await user.pause(100_000);
      await user.control((client) => client.resume(runId));
      return user.result(runId);
    },
  },
  endless: { definition: chain('S', mix, signal('never')), isOnlyChild: true },
  cancelling: {
    definition: chain('S', ...map(3, 0, chain('I', mix, child('endless')))),
    hasChanceChildren: true,
    async play(user, runId) {
      await user.pause(400);
      await user.control((client) => client.cancel(runId));
      return user.result(runId);
    },
  },
  restarting: {
    definition: chain(
      'S',
      { Type: 'Pass', Assign: { n: 1 } },
      mix,
      task('RefusesOdd', { Parameters: { 'n.$': '$n' } }),
      mix,
    ),
    async play(user, runId) {
      const first = await user.result(runId);
      await user.control((client) => client.restart(runId, { variables: { n: 2 } }));
      return [first, await user.result(runId)];
    },
  },
  keepingChild: {
    definition: chain('S', mix, child('restarting'), mix),
    async play(user, runId) {
      await user.result(runId);
      const { items } = await user.insist((client) => client.history(runId));
      const childId = items.flatMap((event) => ('childRunId' in event && event.childRunId) || [])[0]!;
      await user.control((client) => client.restart(childId, { variables: { n: 2 } }));
      await user.pause(300);
      // A new child would fail as the first did.
      await user.control((client) => client.restart(runId));
      return user.result(runId);
    },
  },
  rollingBack: {
    definition: chain('S', mix, child('sequence'), mix),
    async play(user, runId) {
      await user.result(runId);
      await user.control((client) => client.rollBack(runId));
      return user.result(`${runId}.undo`);
    },
  },
};

/** Some are only ever children. */
export const PLAYABLE = Object.keys(WORKLOADS).filter((name) => !WORKLOADS[name]!.isOnlyChild);
