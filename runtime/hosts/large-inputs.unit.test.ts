import { expect, test } from 'vitest';
import { branch, rig, sequence, work } from '../../test/harness/rig.ts';

const each = work({ 'large.$': '$.large', 'seconds.$': '$.seconds' });
const map = { Type: 'Map', ItemsPath: '$.items', ItemSelector: { 'large.$': '$.large', 'seconds.$': '$.seconds' } };
const definitions = { wide: sequence({ ...map, ItemProcessor: branch('Each', each) }), small: sequence(work({})) };
const input = (seconds) => ({ large: 'x'.repeat(5_000_000), items: Array(20).fill(0), seconds });

test('attempts with large inputs take turns, and hold up no small one', async () => {
  const { start, run, pass, calls, statusOf } = await rig({ definitions });
  const runId = await start('wide', input(1));
  expect((await run('small', {}, 0.5)).status).toBe('succeeded');
  expect(calls.filter((call) => call.input.large)).toHaveLength(4);
  await pass(5);
  expect(await statusOf(runId)).toBe('succeeded');
});

test('slow ones all get to run at once', async () => {
  const { run, calls } = await rig({ definitions });
  await run('wide', input(3600), 10);
  expect(calls).toHaveLength(20);
});

test('those of a cancelled run do not start', async () => {
  const { client, run, pass, calls } = await rig({ definitions });
  await client.cancel((await run('wide', input(1), 0.5)).runId);
  await pass(10);
  expect(calls).toHaveLength(4);
});
