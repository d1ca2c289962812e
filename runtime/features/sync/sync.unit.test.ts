import { expect, test } from 'vitest';
import { branch, command, rig, sequence, wait, work } from '../../../test/harness/rig.ts';

const mutex = { kind: 'sync', name: 'M', mutex: true };
const uses = (name, use = {}) => ({ kind: 'settings', name, sync: [{ name: 'M', ...use }] });
const FREE = { name: 'M', state: 'FREE', value: 0, holders: [], waiters: [] };
const spans = (calls) => calls.map(({ input, from, to }) => [input.id, from, to]);

test('waiters are served in order, and read nothing while they wait', async () => {
  const { client, start, pass, calls, platform } = await rig({ objects: [mutex, uses('Work')] });
  await client.sync.apply('M', 'acquire');
  const ids = [];
  for (const id of [1, 2, 3]) {
    ids.push(await start('Work', { id, seconds: 10 }));
    await pass(0);
  }
  await pass(300);
  expect(await client.sync.get('M')).toMatchObject({ state: 'FULL', waiters: ids });
  expect(await client.getRun(ids[0])).toMatchObject({ status: 'waiting', currentSteps: [{ step: 'sync M' }] });
  expect(platform.store.all().filter(({ dueAt }) => dueAt)).toEqual([]);

  await client.sync.apply('M', 'release');
  await pass(100);
  expect(spans(calls)).toEqual([
    [1, 300, 310],
    [2, 310, 320],
    [3, 320, 330],
  ]);
  expect(await client.sync.get('M')).toEqual(FREE);
});

test('"else" aborts or skips a run that cannot start', async () => {
  const definitions = { aborts: sequence(work({})), skips: sequence(work({})) };
  const objects = [mutex, uses('aborts', { else: 'abort' }), uses('skips', { else: 'skip' })];
  const { client, run, calls } = await rig({ objects, definitions });
  await client.sync.apply('M', 'acquire');
  expect(await run('aborts')).toMatchObject({ status: 'failed', error: { name: 'Packrun.SyncRefused' } });
  expect((await run('skips')).status).toBe('skipped');
  expect([calls, (await client.sync.get('M')).value]).toEqual([[], 1]);
  expect((await client.sync.apply('M', 'acquire')).applied).toBe(false);
});

test('a success applies the end action, and a failure or a cancel the abort action', async () => {
  const actions = {
    use: { when: { state: 'IDLE' }, state: 'BUSY' },
    done: { state: 'IDLE', add: 1 },
    undo: { state: 'IDLE', add: 100 },
  };
  const objects = [
    { kind: 'sync', name: 'M', states: ['IDLE', 'BUSY'], actions },
    uses('Work', { start: 'use', end: 'done', abort: 'undo' }),
  ];
  const { client, run, start, pass } = await rig({ objects });
  await run('Work', {});
  await run('Work', { fails: true });
  const holder = await start('Work', { seconds: 100 });
  await pass(1);
  const waiter = await start('Work', {});
  await pass(1);
  for (const runId of [waiter, holder]) {
    await client.cancel(runId);
    await pass(1);
  }
  expect(await client.sync.get('M')).toMatchObject({ state: 'IDLE', value: 201, holders: [], waiters: [] });
});

test('steps of one run take turns, and a failing branch gives back what the others held and waited for', async () => {
  const Branches = [
    branch('A', work({ id: 'a', seconds: 10 })),
    branch('B', work({ id: 'b', seconds: 10 })),
    branch('C', work({ id: 'c' })),
    branch('D', wait(15), command('variable:get:none')),
  ];
  const w = sequence(
    { Type: 'Parallel', Branches, Catch: [{ ErrorEquals: ['States.ALL'], Next: 'Step2' }] },
    work({ id: 'after' }),
  );
  const { client, run, calls } = await rig({ objects: [mutex, uses('WORK')], definitions: { w } });
  expect((await run('w')).status).toBe('succeeded');
  expect(spans(calls)).toEqual([
    ['a', 0, 10],
    ['b', 10, 15],
    ['after', 15, 15],
  ]);
  expect(await client.sync.get('M')).toEqual(FREE);
});

test('two runs that name two mutexes in opposite order do not wait for each other', async () => {
  const both = (name, ...names) => ({ kind: 'settings', name, sync: names.map((it) => ({ name: it })) });
  const objects = [mutex, { ...mutex, name: 'N' }, both('Work', 'M', 'N'), both('Alert', 'N', 'M')];
  const { start, pass, statusOf } = await rig({ objects });
  const ids = await Promise.all([start('Work', { seconds: 5 }), start('Alert', { seconds: 5 })]);
  await pass(11);
  expect(await Promise.all(ids.map(statusOf))).toEqual(['succeeded', 'succeeded']);
});

test('a sync object that is attached to two live runs orders them', async () => {
  const actions = {
    first: { when: { state: 'FREE' }, state: 'ONE' },
    second: { state: 'TWO' },
    free: { when: { state: 'TWO' }, state: 'FREE' },
  };
  const objects = [{ kind: 'sync', name: 'M', states: ['FREE', 'ONE', 'TWO'], actions }];
  const definitions = {
    slow: sequence(wait(100), work({ id: 'slow', seconds: 5 })),
    quick: sequence(wait(10), work({ id: 'quick' })),
  };
  const { client, start, pass, calls } = await rig({ objects, definitions });
  const [slow, quick] = [await start('slow'), await start('quick')];
  await client.sync.apply('M', 'first');
  await client.sync.attach(slow, { name: 'M', end: 'second' });
  for (let repeat = 0; repeat < 2; repeat++) await client.sync.attach(quick, { name: 'M', start: 'free' }, 'once');
  await pass(200);
  expect(spans(calls)).toEqual([
    ['slow', 100, 105],
    ['quick', 105, 105],
  ]);
  expect(await client.sync.get('M')).toEqual(FREE);
  await expect(client.sync.attach(slow, { name: 'M', end: 'second' })).rejects.toThrow('has ended');
  await expect(client.sync.attach(slow, { name: 'M', end: 'secnd' })).rejects.toThrow('Did you mean "second"?');
});

test('a restart takes the sync object again, also of a run that was cancelled while it waited', async () => {
  const { client, start, pass, calls, statusOf } = await rig({
    objects: [mutex, uses('w')],
    definitions: { w: sequence(work({ 'id.$': '$.id' })) },
  });
  await client.sync.apply('M', 'acquire');
  const runId = await start('w', { id: 7 });
  await pass(1);
  await client.cancel(runId);
  await client.restart(runId);
  await pass(9);
  expect(await statusOf(runId)).toBe('waiting');
  await client.sync.apply('M', 'release');
  await pass(1);
  expect([await statusOf(runId), spans(calls), await client.sync.get('M')]).toEqual(['succeeded', [[7, 10, 10]], FREE]);
});

test('a larger semaphore admits waiters at once, and one that is in use cannot be removed', async () => {
  const { client, start, pass, install, calls } = await rig({ objects: [mutex, uses('Work')] });
  for (const id of [1, 2, 3]) await start('Work', { id, seconds: 50 });
  await pass(10);
  await expect(client.objects.remove('sync', 'M')).rejects.toThrow('uses the sync object "M"');
  await install([{ kind: 'sync', name: 'M', semaphore: 2 }]);
  await pass(200);
  expect(calls.map(({ from }) => from)).toEqual([0, 10, 50]);
});

test('a waiter goes on even if whoever freed it died before waking it', async () => {
  const { client, engines, start, pass, statusOf } = await rig({ objects: [mutex, uses('Work')] });
  await client.sync.apply('M', 'acquire');
  const runId = await start('Work');
  await pass(1);
  const { driver } = engines[0];
  const remind = driver.remind.bind(driver);
  driver.remind = (address, afterMs) => (afterMs > 0 ? remind(address, afterMs) : Promise.reject(new Error('Killed.')));
  await expect(client.sync.apply('M', 'release')).rejects.toThrow('Killed.');
  await pass(60);
  expect(await statusOf(runId)).toBe('succeeded');
});
