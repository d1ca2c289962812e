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
