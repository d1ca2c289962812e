import { expect, test } from 'vitest';
import { rig, work } from '../../../test/harness/rig.ts';
import { DEFAULT_ACCOUNT } from '../../commands/state-machine-arns.ts';
import { Journal } from '../../driver/storage/journal.ts';
import { findExecution, startExecution } from './executions.ts';

const arn = { ...DEFAULT_ACCOUNT, type: 'stateMachine', name: 'flow', rest: [] };
const flow = { StartAt: 'A', States: { A: work({}, { Next: 'B' }), B: work({}, { End: true }) } };

async function setUp(options = {}) {
  const it = await rig({ definitions: { flow }, ...options });
  const context = it.engines[0].context('default');
  async function execute(name, seconds = 10) {
    const { run } = await startExecution(context, { arn, name, input: {} });
    await it.pass(seconds);
    return run.runId;
  }
  async function archivesOf(runId) {
    const archives = [];
    for await (const { entry } of new Journal(it.platform, { namespace: 'default', runId }).entries(0))
      archives.push(entry.archive ?? []);
    return archives;
  }
  return { ...it, context, execute, archivesOf };
}

test('only an execution records events, and they take no commit of their own', async () => {
  const { run, execute, archivesOf } = await setUp();
  const plain = await archivesOf((await run('flow', {}, 10)).runId);
  const recorded = await archivesOf(await execute());
  expect(plain.flat()).toEqual([]);
  expect(recorded.flat()).toHaveLength(11);
  expect(recorded).toHaveLength(plain.length);
});

test('events are numbered once, under settings and with rival drivers', async () => {
  const objects = [{ kind: 'settings', name: 'flow', concurrency: { limit: 1 } }];
  const { execute, archivesOf } = await setUp({ objects, drivers: 3 });
  const events = (await archivesOf(await execute())).flat();
  expect(events.map(({ id }) => id)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]);
});

test('a name is free again once its run has expired, and then gets another run', async () => {
  const { context, execute, pass } = await setUp({ settings: { retentionMs: 3_600_000 } });
  const first = await execute('job', 600);
  await expect(execute('job')).rejects.toMatchObject({ type: 'ExecutionAlreadyExists' });
  await pass(3 * 3600);
  expect(await findExecution(context, 'flow', 'job')).toBeUndefined();
  const second = await execute('job');
  expect(second).not.toBe(first);
  expect(await findExecution(context, 'flow', 'job')).toMatchObject({ runId: second, status: 'succeeded' });
});
