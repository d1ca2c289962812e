import type { Workload } from './workloads.ts';

const workflow = (head: string, ...tasks: object[]) => ({
  suffix: '.jobp',
  definition: [head, '!packrun tasks', ...tasks.map((task) => JSON.stringify(task))].join('\n'),
});
const ok = (...tasks: string[]) => tasks.map((task) => ({ task, status: 'ANY_OK' }));
const mix = (name: string, rest: object = {}) => ({ name, object: 'TypedMix', ...rest });

/** Each action takes the variable `&N#`, and its output replaces that. */
export const AUTOMIC_WORKLOADS: Record<string, Workload> = {
  automicLoop: workflow(
    '!packrun variable &ROUNDS# := ["a", "b", "c"]\n:PSET &N# = 3',
    { name: 'FE', each: { array: 'ROUNDS', as: 'ROUND' }, after: ok('B') },
    mix('A', { branch: 'yes', after: ok('FE') }),
    mix('B', {
      branch: 'yes',
      after: ok('A'),
      preconditions: [{ if: { left: '&ROUND#', is: '=', right: 'b' }, yes: [{ skip: '' }], no: [{ run: true }] }],
      postconditions: [{ set: 'TRAIL', to: '&N#' }],
    }),
    mix('LAST', { after: ok('FE') }),
  ),
  automicRestart: {
    ...workflow(
      '!packrun variable &ODD# = 1',
      mix('FIRST', { values: { N: '2' }, breakpoint: true }),
      { name: 'PICKY', object: 'TypedRefusesOdd', values: { N: '&ODD#' }, after: ok('FIRST') },
      mix('LAST', { after: ok('PICKY'), else: 'halt' }),
    ),
    async play(user, runId) {
      await user.pause(200);
      await user.control((client, key) => client.signal(runId, 'FIRST', null, key));
      const { status } = await user.result(runId);
      await user.control((client, key) => client.restart(runId, { variables: { odd: '2' }, ...key }));
      return [status, await user.result(runId)];
    },
  },
};
