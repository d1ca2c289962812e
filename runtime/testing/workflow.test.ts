import { expect, test } from 'vitest';
import { sequence, task } from '../../test/cloud/workloads.ts';
import { testWorkflow } from './workflow.ts';

test('the clock jumps over waits, retries and slow fakes', async () => {
  const run = await testWorkflow(
    sequence(
      { Type: 'Wait', Seconds: 86_400 },
      task('Fetch', { Retry: [{ ErrorEquals: ['States.ALL'], IntervalSeconds: 60 }] }),
      task('HalloAction', { Parameters: { 'yourname.$': '$.name' } }),
    ),
    {
      actions: {
        async Fetch(_, { attempt, sleep }) {
          await sleep(10);
          if (attempt === 1) throw new Error('Not yet.');
          return { name: 'Ada' };
        },
      },
    },
  );
  expect(run).toMatchObject({ output: { greeting: 'Hallo Ada' }, elapsedSeconds: 86_400 + 10 + 60 + 10 });
});

test('children and signals are given to the run', async () => {
  const run = await testWorkflow(
    sequence({ Type: 'Task', Resource: 'packrun:signal:go' }, { Type: 'Task', Resource: 'packrun:run:wrap' }),
    { signals: { go: 5 }, children: { wrap: sequence({ Type: 'Pass', Parameters: { 'got.$': '$' } }) } },
  );
  expect(run.output).toEqual({ got: 5 });
});

test('a run that waits for what never comes is given as it stands', async () => {
  const run = await testWorkflow(sequence({ Type: 'Task', Resource: 'packrun:signal:never' }));
  expect(run).toMatchObject({ status: 'waiting', currentSteps: [{ signal: 'never' }] });
});

test('a wrong definition is refused with its diagnostics in the message', async () => {
  await expect(testWorkflow(sequence(task('Unheard')))).rejects.toThrow(
    /workflow\.asl\.json:\d+:\d+: error: .*Unheard/,
  );
});

test('a fake answers a human task, which otherwise keeps the run waiting', async () => {
  const ask = { Type: 'Task', Resource: 'packrun:action:Approve', Parameters: { question: 'Go?' }, End: true };
  const workflow = { StartAt: 'Ask', States: { Ask: ask } };
  expect(await testWorkflow(workflow)).toMatchObject({ status: 'waiting' });
  const actions = { Approve: ({ question }) => ({ approved: question === 'Go?' }) };
  expect(await testWorkflow(workflow, { actions })).toMatchObject({ status: 'succeeded', output: { approved: true } });
});
