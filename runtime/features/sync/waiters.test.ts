import { expect, test } from 'vitest';
import { rig } from '../../../test/harness/rig.ts';
import { digestOf } from '../../base/fingerprint.ts';

const mutex = { kind: 'sync', name: 'M', mutex: true };
const uses = (name, use = {}) => ({ kind: 'settings', name, sync: [{ name: 'M', ...use }] });
const partition = `default/sync/${digestOf('M')}`;
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

/** A mutex that is taken, and runs that wait for it in the order of their inputs' `id`. */
async function crowd(count, options = {}) {
  const world = await rig({ objects: [mutex, uses('Work')], ...options });
  await world.client.sync.apply('M', 'acquire');
  const ids = [];
  for (const id of upTo(count)) {
    ids.push(await world.start('Work', { id, seconds: 10 }));
    await world.pass(0);
  }
  return { ...world, ids };
}

/** Adds up the characters that are read from the object's partition and written to it. */
function meter({ store }) {
  const used = { characters: 0 };
  for (const method of ['get', 'put', 'range']) {
    const call = store[method].bind(store);
    store[method] = async (first, ...rest) => {
      const result = await call(first, ...rest);
      if ((first.partition ?? first) === partition) used.characters += JSON.stringify([first, result]).length;
      return result;
    };
  }
  return used;
}

test('arriving, giving up and handing over cost the same among 100 waiters and among 1,000', async () => {
  async function cost(count) {
    const { client, platform, start, pass, ids, calls } = await crowd(count);
    await client.sync.apply('M', 'release');
    const used = meter(platform);
    await start('Work', {});
    await client.cancel(ids[70]);
    await pass(395);
    expect(calls).toHaveLength(40);
    return used.characters;
  }
  expect(await cost(1000)).toBeLessThan(1.1 * (await cost(100)));
});

test('a long queue keeps its order through cancels, and leaves nothing that stays', async () => {
  const { client, platform, pass, ids, calls } = await crowd(150, { drivers: 2 });
  const stays = (id) => id % 7 !== 3 && (id < 30 || id > 110) && id !== 149;
  await Promise.all(ids.filter((_, id) => !stays(id)).map((runId) => client.cancel(runId)));
  await pass(1);
  expect((await client.sync.get('M')).waiters).toEqual(ids.filter((_, id) => stays(id)));

  await client.sync.apply('M', 'release');
  await pass(1000);
  expect(calls.map(({ input, from }) => [input.id, from])).toEqual(
    upTo(150)
      .filter(stays)
      .map((id, place) => [id, 1 + 10 * place]),
  );
  await client.objects.remove('sync', 'M');
  expect(platform.store.all().filter((item) => item.partition === partition && !item.expiresAt)).toEqual([]);
});

test('one change admits all whose action is possible, in their order, past those whose action is not', async () => {
  const actions = { left: { when: { state: 'OPEN' } }, right: { when: { state: 'OPEN' } }, never: { add: -1 } };
  const gate = { kind: 'sync', name: 'M', states: ['SHUT', 'OPEN'], actions };
  const starts = { Work: 'left', Alert: 'right', LogIn: 'never' };
  const objects = [gate, ...Object.entries(starts).map(([name, start]) => uses(name, { start }))];
  const { client, start, pass } = await rig({ objects });
  const [holders, waiters] = [[], []];
  for (const id of upTo(200)) {
    const name = id % 5 === 0 ? 'LogIn' : id % 3 === 0 ? 'Alert' : 'Work';
    (name === 'LogIn' ? waiters : holders).push(await start(name, { seconds: 100 }));
    await pass(0);
  }
  expect(await client.sync.set({ name: 'M', state: 'OPEN' })).toMatchObject({ holders, waiters });
});

test('more than 3,000 wait in order, and those past 3,000 holders are admitted as others leave', async () => {
  const gate = { kind: 'sync', name: 'M', states: ['SHUT', 'OPEN'], actions: { pass: { when: { state: 'OPEN' } } } };
  const { client, start, pass, calls } = await rig({ objects: [gate, uses('Work', { start: 'pass' })] });
  await Promise.all(upTo(3100).map((id) => start('Work', { seconds: id < 100 ? 1 : 1000 })));
  await pass(0);
  const { waiters } = await client.sync.get('M');
  expect(waiters).toHaveLength(3100);
  const opened = await client.sync.set({ name: 'M', state: 'OPEN' });
  expect([opened.holders, opened.waiters]).toEqual([waiters.slice(0, 3000), waiters.slice(3000)]);
  await pass(2);
  expect(calls).toHaveLength(3100);
});

test('a writer that has stalled does not bring back a waiter who has left', async () => {
  const { client, platform, start, pass, ids, calls } = await crowd(20);
  const { store } = platform;
  const put = store.put.bind(store);
  const copies = [];
  store.put = (...write) => {
    if (write[0].partition === partition && write[0].key !== 'state') copies.push(write);
    return put(...write);
  };
  await client.cancel(ids[19]);
  await pass(1);
  await start('Work', { id: 20 });
  await pass(1);
  for (const write of copies.filter(([item]) => !item.expiresAt)) await put(...write);

  await client.sync.apply('M', 'release');
  await pass(1000);
  expect(calls.map(({ input }) => input.id)).toEqual([...upTo(19), 20]);
  expect(await client.sync.get('M')).toMatchObject({ state: 'FREE', holders: [], waiters: [] });
});

test('the waiters that version 0.1 kept in one item go first', async () => {
  const { client, platform, start, pass, ids, calls } = await crowd(40);
  const { store } = platform;
  const item = await store.get(partition, 'state');
  const { state, ...stored } = JSON.parse(item.value);
  const [[, hold, acquire, action]] = state.waiters;
  const old = { state: 'FULL', value: 1, holders: [], waiters: ids.map((runId) => [runId, hold, acquire, action]) };
  for (const { key } of await store.range(partition)) await store.delete(partition, key);
  await store.put({ ...item, value: JSON.stringify({ ...stored, state: old }) });

  for (const id of [40, 41]) {
    await start('Work', { id });
    await pass(0);
  }
  await client.cancel(ids[30]);
  await client.sync.apply('M', 'release');
  await pass(1000);
  expect(calls.map(({ input }) => input.id)).toEqual(upTo(42).filter((id) => id !== 30));
});
