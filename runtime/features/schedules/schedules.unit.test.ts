import { expect, test } from 'vitest';
import { rig, sequence, wait, work } from '../../../test/harness/rig.ts';

const schedule = (more) => ({ kind: 'schedule', name: 'S', target: 'Work', ...more });
const starts = (calls) => calls.map(({ from }) => from);
const HOUR = 3600;
const VIENNA = { timeZone: 'Europe/Vienna' };

test.each([
  [
    'a skipped time is due as the clock jumps',
    { cron: '30 2 * * *', ...VIENNA },
    '2030-03-30T00:00Z',
    ['03-30T02:30:00+01:00', '03-31T03:00:00+02:00', '04-01T02:30:00+02:00'],
  ],
  [
    'several skipped times are one start',
    { cron: '0,30 2,3 * * *', ...VIENNA },
    '2030-03-31T00:00Z',
    ['03-31T03:00:00+02:00', '03-31T03:30:00+02:00', '04-01T02:00:00+02:00'],
  ],
  [
    'a time that comes twice is due once',
    { cron: '30 2 * * *', ...VIENNA },
    '2030-10-26T12:00Z',
    ['10-27T02:30:00+02:00', '10-28T02:30:00+01:00'],
  ],
  [
    'an hourly rhythm goes on in autumn',
    { cron: '30 * * * *', ...VIENNA },
    '2030-10-27T00:00Z',
    ['10-27T02:30:00+02:00', '10-27T02:30:00+01:00', '10-27T03:30:00+01:00'],
  ],
  [
    'an hourly rhythm goes on in spring',
    { cron: '30 * * * *', ...VIENNA },
    '2030-03-31T00:00Z',
    ['03-31T01:30:00+01:00', '03-31T03:30:00+02:00'],
  ],
  [
    'a change by half an hour',
    { cron: '15 2 * * *', timeZone: 'Australia/Lord_Howe' },
    '2030-10-05T00:00Z',
    ['10-06T02:30:00+11:00', '10-07T02:15:00+11:00'],
  ],
  [
    'days keep the local time',
    { every: '1d', from: '2030-01-01T08:00', ...VIENNA },
    '2030-03-30T00:00Z',
    ['03-30T08:00:00+01:00', '03-31T08:00:00+02:00'],
  ],
  [
    'hours count elapsed time',
    { every: '12h', ...VIENNA },
    '2030-03-30T12:00Z',
    ['03-31T00:00:00+01:00', '03-31T13:00:00+02:00'],
  ],
  [
    'the last day of a month',
    { cron: '0 0 L * *' },
    '2030-02-01T00:00Z',
    ['02-28T00:00:00+00:00', '03-31T00:00:00+00:00'],
  ],
])('%s', async (_title, timing, after, expected) => {
  const { client } = await rig({ objects: [schedule(timing)] });
  expect(await client.schedules.next('S', { after, count: expected.length })).toEqual(
    expected.map((time) => `2030-${time}`),
  );
});

test.each([
  ['spring', '2030-03-30T00:00:00Z', [1.5, 25, 48.5]],
  ['autumn', '2030-10-26T00:00:00Z', [0.5, 24.5, 49.5]],
])('with three drivers, each start fires once across the change in %s', async (_season, now, hours) => {
  const { client, pass } = await rig({ objects: [schedule({ cron: '30 2 * * *', ...VIENNA })], now, drivers: 3 });
  await pass(60 * HOUR);
  const { items } = await client.listRuns();
  expect(items.map(({ startedAt }) => (Date.parse(startedAt) - Date.parse(now)) / 1000 / HOUR).toReversed()).toEqual(
    hours,
  );
});

test('no start is lost or doubled when one clock hands over to the next, or at a new install', async () => {
  const { client, pass, calls, install, platform } = await rig({ objects: [schedule({ every: '10s' })] });
  await pass(2205);
  await install([schedule({ every: '10s', input: { again: true } })]);
  await pass(20);
  await client.objects.remove('schedule', 'S');
  await pass(200);
  expect(starts(calls)).toEqual(Array.from({ length: 222 }, (_, n) => 10 * (n + 1)));
  expect(platform.store.all().filter(({ key }) => key.startsWith('due/'))).toEqual([]);
});

test.each([
  [
    'skip',
    [
      [100, 350],
      [400, undefined],
    ],
  ],
  [
    'queue',
    [
      [100, 350],
      [350, undefined],
    ],
  ],
  [
    'replace',
    [
      [100, 200],
      [200, 300],
      [300, 400],
      [400, undefined],
    ],
  ],
  [
    'allow',
    [
      [100, 350],
      [200, undefined],
      [300, undefined],
      [400, undefined],
    ],
  ],
])('overlap: %s', async (overlap, expected) => {
  const { pass, calls } = await rig({
    objects: [schedule({ every: 100, from: '2030-01-07', overlap, input: { seconds: 250 } })],
  });
  await pass(410);
  expect(calls.map(({ from, to }) => [from, to])).toEqual(expected);
});

test.each([
  ['skip', 0],
  ['once', 1],
  ['all', 30],
])('missed: %s makes up for %i of 30 starts', async (missed, count) => {
  const { pass, outage, calls } = await rig({ objects: [schedule({ cron: '0 * * * *', missed, overlap: 'queue' })] });
  await pass(10);
  await outage(30.5 * HOUR);
  await pass(600);
  expect(calls).toHaveLength(count);
  await pass(HOUR);
  expect(starts(calls).slice(count)).toEqual([31 * HOUR]);
});

test('the calendar is asked on the local day, and when the time has come', async () => {
  const calendar = {
    kind: 'calendar',
    name: 'C',
    days: { work: { weekly: ['tue', 'wed', 'thu'] }, off: { dates: [] } },
  };
  const timing = { cron: '0 1 * * *', timeZone: 'Asia/Tokyo', calendar: { all: ['C:work'], none: ['C:off'] } };
  const { client, pass, calls } = await rig({ objects: [calendar, schedule(timing)] });
  await pass(20 * HOUR);
  await client.calendars.change({ name: 'C', keyword: 'off', from: '2030-01-09' });
  expect(await client.schedules.next('S', { count: 2 })).toEqual([
    '2030-01-10T01:00:00+09:00',
    '2030-01-15T01:00:00+09:00',
  ]);
  await pass(72 * HOUR);
  expect(starts(calls)).toEqual([16 * HOUR, 64 * HOUR]);
});

test('the list tells how the last run is doing', async () => {
  const { client, pass } = await rig({ objects: [schedule({ every: '1m', input: { seconds: 20, fails: true } })] });
  const status = async () => (await client.schedules.list())[0].last.status;
  await pass(70);
  expect(await status()).toBe('running');
  await pass(20);
  expect(await status()).toBe('failed');
});

test('a pause is not made up for', async () => {
  const { client, pass, calls } = await rig({ objects: [schedule({ every: '1m', missed: 'all' })] });
  await pass(70);
  await client.schedules.pause('S');
  await pass(200);
  expect(await client.schedules.list()).toMatchObject([{ paused: true, last: { dueAt: '2030-01-07T00:01:00+00:00' } }]);
  await client.schedules.resume('S');
  await pass(40);
  expect(starts(calls)).toEqual([60, 300]);
});

test('a schedule whose calendar has gone says so, and can be paused', async () => {
  const { client } = await rig({
    objects: [{ kind: 'calendar', name: 'C', days: { all: {} } }, schedule({ every: '1h', calendar: 'C:all' })],
  });
  await client.objects.remove('calendar', 'C');
  expect((await client.schedules.list())[0].problem).toContain('There is no calendar object named "C"');
  await client.schedules.pause('S');
  expect(await client.schedules.list()).toMatchObject([{ paused: true }]);
});

test('a schedule overrides the limits of its target, and goes on after a start that was refused', async () => {
  const objects = [
    { kind: 'calendar', name: 'C', days: { all: {} } },
    { kind: 'settings', name: 'w', maxRuntime: { fixed: 5, cancel: true } },
    schedule({ target: 'w', every: '1m', calendar: 'C:all', settings: { maxRuntime: { fixed: 30, cancel: true } } }),
  ];
  const { client, pass, calls, install } = await rig({
    objects,
    definitions: { w: sequence(wait(20), work({ seconds: 20 })) },
  });
  await client.objects.remove('calendar', 'C');
  await pass(70);
  expect((await client.schedules.list())[0].last.error).toContain('There is no calendar object named "C"');
  await install([objects[0]]);
  await pass(90);
  expect(calls).toMatchObject([{ from: 140, to: 150 }]);
});
