import { expect, test } from 'vitest';
import { branch, command, rig, sequence, wait, work } from '../../../test/harness/rig.ts';

const settings = (name, more) => ({ kind: 'settings', name, ...more });
const alerts = (calls) => calls.filter(({ action }) => action === 'Alert');
const alarm = sequence({ Type: 'Task', Resource: 'packrun:action:Alert' });

test.each([
  [4, { returnCode: 4 }, 'succeeded'],
  [4, { returnCode: 5 }, 'failed'],
  [4, { returnCode: 4, fails: true }, 'succeeded'],
  [4, { fails: true }, 'failed'],
  [4, { returnCode: -1073741819, fails: true }, 'failed'],
  [-1, { returnCode: 0 }, 'succeeded'],
  [-1, { returnCode: -1 }, 'failed'],
])('with the highest return code %i, %j has %s, alone and as a step', async (max, input, status) => {
  const definitions = { alarm, w: sequence(work(input)) };
  const { run, calls } = await rig({ objects: [settings('Work', { returnCode: { max, run: 'alarm' } })], definitions });
  const runs = [await run('Work', input), await run('w')];
  expect(runs.map((it) => it.status)).toEqual([status, status]);
  const told = runs.map(({ runId }) => ({
    input: { reason: 'returnCode', runId, returnCode: input.returnCode ?? null },
  }));
  expect(alerts(calls)).toMatchObject(status === 'failed' ? told : []);
});

test('a maximum runtime cancels, starts another object, or both', async () => {
  const objects = [
    settings('both', { maxRuntime: { fixed: '1m', cancel: true, run: 'Alert' } }),
    settings('warns', { maxRuntime: { fixed: 60, run: 'alarm' } }),
  ];
  const long = sequence(work({ seconds: 100 }));
  const { run, calls } = await rig({ objects, definitions: { both: long, warns: long, alarm } });
  expect(await run('both')).toMatchObject({
    status: 'timed_out',
    error: { name: 'Packrun.MaxRuntime' },
    endedAt: '2030-01-07T00:01:00.000Z',
  });
  expect(await run('warns')).toMatchObject({
    status: 'succeeded',
    report: [expect.stringContaining('past its maximum runtime')],
  });
  expect(alerts(calls)).toMatchObject([
    { from: 60, input: {} },
    { from: 360, input: { reason: 'maxRuntime', name: 'warns' } },
  ]);
});

test('a finish time counts in its time zone, across a change of the clock', async () => {
  const maxRuntime = { finishBy: '06:00', days: 1, timeZone: 'America/New_York', cancel: true };
  const { run } = await rig({
    objects: [settings('w', { maxRuntime })],
    definitions: { w: sequence(wait(1e6)) },
    now: '2030-03-10T03:00:00Z',
  });
  expect((await run('w', {}, 36_000)).endedAt).toBe('2030-03-10T10:00:00.000Z');
});

test('limits in percent go by the estimate, and wait until there is one', async () => {
  const limits = { maxRuntime: { percent: 50, cancel: true }, minRuntime: { percent: 50, cancel: true } };
  const { run, calls } = await rig({ objects: [settings('Work', { ...limits, estimate: { method: 'maximum' } })] });
  expect((await run('Work', { seconds: 100 })).status).toBe('succeeded');
  expect((await run('Work', { seconds: 200 })).status).toBe('timed_out');
  expect(calls[1].to - calls[1].from).toBe(150);
  expect((await run('Work', { seconds: 49 })).error.name).toBe('Packrun.MinRuntime');
  expect((await run('Work', { seconds: 50 })).status).toBe('succeeded');
});

test('a step overrides the limits of an action and of a child, and can catch the overrun', async () => {
  const tight = { maxRuntime: { fixed: 5, cancel: true } };
  const Catch = [{ ErrorEquals: ['Packrun.MaxRuntime'], Next: 'Step3' }];
  const definitions = {
    child: sequence(wait(20)),
    w: sequence(work({ seconds: 20 }), work({ seconds: 20 }, { Catch }), command('run:child')),
  };
  const steps = { Step1: { maxRuntime: false }, Step3: { maxRuntime: { fixed: 30, cancel: true } } };
  const { run } = await rig({
    objects: [settings('Work', tight), settings('child', tight), settings('w', { steps })],
    definitions,
  });
  expect(await run('w')).toMatchObject({ status: 'succeeded', endedAt: '2030-01-07T00:00:45.000Z' });
  expect((await run('child')).status).toBe('timed_out');
});

test('the wait for a sync object counts neither against a limit nor as runtime', async () => {
  const objects = [
    { kind: 'sync', name: 'M', mutex: true },
    settings('w', { sync: [{ name: 'M' }], maxRuntime: { fixed: 15, cancel: true } }),
  ];
  const { client, start, pass } = await rig({ objects, definitions: { w: sequence(wait(10)) } });
  await Promise.all([start('w'), start('w'), start('w')]);
  await pass(40);
  expect(await client.runtimes('w')).toMatchObject({ count: 3, failures: 0, maxMs: 10_000 });
});

test('statistics keep the last 25 successful runtimes with their estimates, until they are reset', async () => {
  const { client, run, install } = await rig({ objects: [settings('*', { estimate: { runs: 2, correction: 10 } })] });
  for (let seconds = 1; seconds <= 30; seconds++) await run('Work', { seconds }, 40);
  await run('Work', { fails: true }, 2);
  const { recent, ...summary } = await client.runtimes('WORK');
  expect(summary).toMatchObject({
    count: 31,
    failures: 1,
    medianMs: 15_000,
    estimate: { ms: 32_450, method: 'average', runs: 2 },
  });
  expect([recent.length, recent[0]]).toMatchObject([25, { ms: 6000, estimatedMs: 4950 }]);

  await install([settings('Work', { estimate: { method: 'maximum', value: '7s' } })]);
  expect((await client.runtimes('Work')).estimate.ms).toBe(33_000);
  await client.estimates.reset('Work');
  expect(await client.runtimes('Work')).toMatchObject({
    count: 0,
    recent: [],
    estimate: { ms: 7000, method: 'fixed' },
  });
});

test('adaptive falls back for 30 runs, and then goes by the input', async () => {
  const { client, run, start } = await rig({
    objects: [settings('Work', { estimate: { method: 'adaptive', fallback: 'maximum' } })],
  });
  const forecast = () => client.estimates.forecast({ target: 'Work', input: { rows: 5000 } });
  let lastFallback;
  for (let n = 1; n <= 30; n++) {
    lastFallback = await forecast();
    await run('Work', { rows: 100 * n, ...(n % 2 ? {} : { label: 'even' }), seconds: `${2 + n}` }, 40);
  }
  expect(lastFallback).toMatchObject({ ms: 31_000, lowMs: undefined });
  const input = { rows: 5000, seconds: 52 };
  const { ms, lowMs, highMs } = await client.estimates.forecast({ target: 'Work', input });
  for (const each of [ms, lowMs, highMs]) expect(each).toBeCloseTo(52_000, -1);
  const live = await client.getRun(await start('Work', input));
  expect(Date.parse(live.expectedEndAt) - Date.parse(live.startedAt)).toBeCloseTo(52_000, -1);
});

test('a forecast follows the critical path, until the definition has runs of its own', async () => {
  const Branches = [branch('A', wait(30)), branch('B', work({}), command('run:child'))];
  const each = { Type: 'Map', ItemsPath: '$.items', MaxConcurrency: 2, ItemProcessor: branch('I', wait(4)) };
  const definitions = {
    child: sequence(wait(25)),
    w: sequence({ Type: 'Parallel', Branches, ResultPath: null }, each),
  };
  const { client, run, start, pass } = await rig({ definitions });
  const request = { target: 'w', input: { items: [1, 2, 3, 4, 5] }, startAt: '2031-01-01T00:00:00Z' };
  expect(await client.estimates.forecast(request)).toMatchObject({ basis: 'steps', ms: 42_000, unknown: ['B1'] });

  await run('Work', { seconds: 10 });
  const { criticalPath, expectedEndAt } = await client.estimates.forecast(request);
  expect(expectedEndAt).toBe('2031-01-01T00:00:47.000Z');
  expect(criticalPath.map(({ step, startMs, ms }) => `${step} ${startMs / 1000}+${ms / 1000}`)).toEqual([
    'Step1 0+35',
    'B1 0+10',
    'B2 10+25',
    'Step2 35+12',
    'I1 35+4',
  ]);

  await run('w', request.input);
  expect(await client.estimates.forecast(request)).toMatchObject({ basis: 'history', ms: 42_000 });
  const runId = await start('w', request.input);
  expect((await client.getRun(runId)).expectedEndAt).toBe('2030-01-07T00:10:42.000Z');
  await pass(50);
  expect(await client.getRun(runId)).not.toHaveProperty('expectedEndAt');
});

test('a run without settings reads and writes no more for the settings of others', async () => {
  const traffic = async (objects) => {
    const { run, platform } = await rig({ objects, definitions: { w: sequence(work({}), work({}), work({})) } });
    await run('w');
    let count = 0;
    for (const method of ['get', 'put', 'range', 'delete']) {
      const original = platform.store[method].bind(platform.store);
      platform.store[method] = (...parameters) => (count++, original(...parameters));
    }
    await run('w');
    return count;
  };
  expect(await traffic([settings('Alert', { returnCode: { max: 1 } })])).toBe(await traffic([]));
});
