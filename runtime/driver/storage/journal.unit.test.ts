import { expect, test } from 'vitest';
import { branch, command, rig, sequence, wait, work } from '../../../test/harness/rig.ts';
import { Journal } from './journal.ts';

/** Counts what is written from now on, to items and to blobs. */
function meter({ store, blobs }) {
  const written = { bytes: 0 };
  const [putItem, putBlob] = [store.put.bind(store), blobs.put.bind(blobs)];
  store.put = (item, ...rest) => ((written.bytes += item.value.length), putItem(item, ...rest));
  blobs.put = (key, data) => ((written.bytes += data.length), putBlob(key, data));
  return written;
}

const fanOut = (iteration, more) => ({
  Type: 'Map',
  ItemsPath: '$.items',
  ItemSelector: { 'large.$': '$.large', 'item.$': '$$.Map.Item.Value' },
  ItemProcessor: branch('Each', ...iteration),
  ...more,
});
const upTo = (count) => Array.from({ length: count }, (_, index) => index);
const LARGE = {
  text: 'x'.repeat(5_000_000),
  rows: upTo(10_000).map((id) => ({ id, name: `host-${id}`, note: 'y'.repeat(70) })),
};

test.for(['text', 'rows'])('large %s that a Map passes to 200 steps is stored once', async (kind) => {
  const iteration = [wait(5), work({ 'large.$': '$.large', 'item.$': '$.item' })];
  const definitions = { wide: sequence(fanOut(iteration, { MaxConcurrency: 70 })) };
  const { platform, calls, warnings, run } = await rig({ definitions, drivers: 2 });
  const written = meter(platform);
  const large = LARGE[kind];

  expect(await run('wide', { large, items: upTo(200) })).toMatchObject({ status: 'succeeded' });
  expect(warnings).toEqual([]);
  expect(written.bytes).toBeLessThan(1.5 * JSON.stringify(large).length);
  expect(calls.map(({ input }) => input.item).sort((a, b) => a - b)).toEqual(upTo(200));
  expect(JSON.stringify(calls.at(-1).input.large) === JSON.stringify(large)).toBe(true);
});

test('a run whose output nobody could read fails, and says so', async () => {
  const { client, run } = await rig({ definitions: { wide: sequence(fanOut([{ Type: 'Pass' }])) } });
  const { runId, error } = await run('wide', { large: LARGE.text, items: upTo(200) });
  expect(error).toMatchObject({ name: 'Packrun.OutputTooLarge' });
  expect((await client.history(runId, { upTo: 'end', limit: 1 })).items).toMatchObject([{ type: 'run.ended' }]);
});

test('changing what the history gave changes nothing in the run', async () => {
  const definitions = { late: sequence(wait(1000), work({ 'large.$': '$.large' })) };
  const { client, calls, run, pass } = await rig({ definitions });
  const { runId } = await run('late', { large: LARGE.rows });
  (await client.history(runId, { limit: 1 })).items[0].input.large.length = 0;
  await pass(1000);
  expect(calls[0].input.large).toHaveLength(LARGE.rows.length);
});

const listening = {
  StartAt: 'Go',
  States: {
    Go: command('signal:go', {}, { Next: 'Take' }),
    Take: command('signal:news', {}, { Next: 'Work' }),
    Work: work({ 'index.$': '$.index' }, { Next: 'Take', Catch: [{ ErrorEquals: ['States.ALL'], Next: 'End' }] }),
    End: { Type: 'Succeed' },
  },
};

test('ten times the buffered signals write about ten times the bytes', async () => {
  async function bytesFor(count) {
    const { client, platform, calls, start, pass } = await rig({ definitions: { listening } });
    const written = meter(platform);
    const runId = await start('listening', {});
    for (const index of upTo(count)) await client.signal(runId, 'news', { index, text: `${index}`.padEnd(1000) });
    await client.signal(runId, 'go');
    await pass(10);
    expect(calls.map(({ input }) => input.index)).toEqual(upTo(count));
    return written.bytes;
  }
  expect((await bytesFor(1000)) / (await bytesFor(100))).toBeLessThan(12);
});

/** A run with a snapshot that is too large for an item, the items of that moment, and a later such snapshot. */
async function withTwoSnapshots() {
  const made = await rig({ definitions: { listening } });
  const { client, platform, start, pass } = made;
  const runId = await start('listening', {});
  async function send(from, to) {
    for (let index = from; index < to; index++) await client.signal(runId, 'news', { text: `${index}`.padEnd(1000) });
    await pass(1);
  }
  await send(0, 150);
  const journal = new Journal(platform, { namespace: 'default', runId });
  const earlier = await platform.store.range(journal.partition);
  await send(150, 600);
  async function restore(items) {
    for (const { key } of await platform.store.range(journal.partition)) {
      await platform.store.delete(journal.partition, key);
    }
    for (const item of items) await platform.store.put(item);
  }
  return { ...made, journal, earlier, restore };
}

const unread = (state) => [...state.tables.mail.values()].flat().length;

test('a store that is restored to an earlier moment gives the run of that moment', async () => {
  const { journal, earlier, restore } = await withTwoSnapshots();
  await restore(earlier);
  expect(unread(await journal.load())).toBe(150);
});

test('so does one whose snapshot format 1 has overwritten since', async () => {
  const { platform, journal, earlier, restore } = await withTwoSnapshots();
  const later = JSON.stringify((await journal.load()).toSnapshot());
  await platform.blobs.put(`${journal.partition}/snapshot`, Buffer.from(later));
  await restore(earlier.map((item) => (item.key === 's' ? { ...item, value: '@snapshot' } : item)));
  expect(unread(await journal.load())).toBe(150);
  expect(await platform.store.get(journal.partition, 's')).toBeUndefined();
});
