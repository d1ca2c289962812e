import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { rig, sequence, wait, work } from '../../test/harness/rig.ts';
import { DEFAULT_SETTINGS } from './settings.ts';
import { toMessage } from './wake-ups.ts';

test('a run that ends in its first commit is in the list when its start returns', async () => {
  const { client, platform, start } = await rig({ definitions: { instant: sequence({ Type: 'Pass' }) } });
  const put = platform.store.put.bind(platform.store);
  platform.store.put = async (item, condition) => {
    if (item.partition.includes('/runs/')) await nextTurn();
    return put(item, condition);
  };
  const runId = await start('instant', {});
  expect((await client.listRuns({})).items).toMatchObject([{ runId, status: 'succeeded' }]);
});

test('a control is not refused on the strength of a first commit whose answer came late', async () => {
  const { client, engines, platform, pass } = await rig({ definitions: { late: sequence(wait(100)) }, drivers: 2 });
  const put = platform.store.put.bind(platform.store);
  let runId, answer;
  platform.store.put = async (item, ...rest) => {
    const isStored = await put(item, ...rest);
    if (item.key !== 'e/000000000') return isStored;
    runId = item.partition.split('/').at(-1);
    return new Promise((resolve) => (answer = () => resolve(isStored)));
  };
  const starting = client.start('late');
  await pass(1);
  await engines[1].client().suspend(runId);
  const resuming = client.resume(runId);
  await pass(1);
  answer();
  await starting;
  expect((await resuming).status).not.toBe('suspended');
});

test('a driver that reads a run while it is deleted does not take it up again', async () => {
  const { engines, platform, calls, run, pass } = await rig({ definitions: { late: sequence(wait(100), work({})) } });
  const { runId } = await run('late', {});
  const partition = `default/run/${runId}`;
  const [first] = await platform.store.range(partition, { prefix: 'e/' });
  await pass(DEFAULT_SETTINGS.retentionMs / 1000 + 300);

  // A query is no snapshot: it can pass the first entry before the purge, and the others after it.
  const range = platform.store.range.bind(platform.store);
  platform.store.range = async () => {
    platform.store.range = range;
    return [first];
  };
  await engines[0].driver.receive(toMessage({ namespace: 'default', runId, at: 0 }, 0).body);
  await pass(300);
  expect(calls).toHaveLength(1);
});
