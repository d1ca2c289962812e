import { expect, test } from 'vitest';
import { rig, sequence, work } from '../../../test/harness/rig.ts';

const schedule = (name, more) => ({ kind: 'schedule', name, target: 'Work', ...more });
const lasting = (minutes) => ({ estimate: { method: 'fixed', value: 60 * minutes } });
const clockOf = (time) => time?.slice(11, 16);

// The rig begins on Monday, 2030-01-07.

test("a night's starts come in order, by their calendars and zones, with their ends, and nothing runs", async () => {
  const objects = [
    { kind: 'calendar', name: 'FIRM', days: { CLOSING: { dates: ['2030-01-31'] } } },
    schedule('load', { cron: '0 22 * * *', timeZone: 'Europe/Vienna', settings: lasting(150), paused: true }),
    schedule('close', { cron: '0 20 * * *', calendar: 'FIRM:CLOSING', settings: lasting(10) }),
    schedule('alert', { cron: '0 5 * * *', target: 'Alert' }),
  ];
  const { client, calls } = await rig({ objects });
  const night = (day, next) =>
    client.schedules.forecast({ from: `${day}T18:00`, until: `${next}T06:00`, timeZone: 'Europe/Vienna' });
  const { starts, expectedEndAt, problems } = await night('2030-01-31', '2030-02-01');
  expect(
    starts.map((it) => [it.schedule, it.paused, clockOf(it.dueAt), clockOf(it.expectedEndAt), it.unknown]),
  ).toEqual([
    ['close', false, '21:00', '21:10', []],
    ['load', true, '22:00', '00:30', []],
    ['alert', false, '06:00', undefined, ['Alert']],
  ]);
  expect([expectedEndAt, problems, calls]).toEqual(['2030-02-01T00:30:00+01:00', [], []]);
  expect((await night('2030-01-30', '2030-01-31')).starts.map((it) => it.schedule)).toEqual(['load', 'alert']);
});

test('an end that follows from past runs is rounded up to a second', async () => {
  const { client, pass } = await rig({ objects: [schedule('S', { cron: '0 6 * * *' })] });
  for (const seconds of [1, 1, 2]) await client.start('Work', { seconds });
  await pass(60);
  expect((await client.schedules.forecast()).expectedEndAt).toMatch(/^2030-01-07T06:00:0[12]\+00:00$/);
});

test.each([
  ['skip', ['01:30', 'skipped', '03:30']],
  ['queue', ['01:30', 'queued 03:00', 'queued 04:30']],
  ['replace', ['replaced 01:00', 'replaced 02:00', '03:30']],
  ['allow', ['01:30', '02:30', '03:30']],
])('runs that overlap follow the policy %s', async (overlap, ends) => {
  const { client } = await rig({ objects: [schedule('S', { every: '1h', overlap, settings: lasting(90) })] });
  const { starts } = await client.schedules.forecast({ from: '2030-01-08', until: '2030-01-08T02:00' });
  expect(starts.map((it) => [it.overlap, clockOf(it.expectedEndAt)].filter(Boolean).join(' '))).toEqual(ends);
});

test('a schedule that could not start is named, and hides no other', async () => {
  const daily = { cron: '0 6 * * *' };
  const objects = [
    { kind: 'calendar', name: 'FIRM', days: { OPEN: { dates: ['2030-01-07'] } } },
    schedule('a', { ...daily, target: 'Gone' }),
    schedule('b', { ...daily, calendar: 'FIRM:OPEN' }),
    schedule('c', daily),
  ];
  const { client } = await rig({ objects, definitions: { Gone: sequence(work()) } });
  await client.definitions.remove('Gone');
  await client.objects.remove('calendar', 'FIRM');
  expect(await client.schedules.forecast()).toMatchObject({
    starts: [{ schedule: 'c', dueAt: '2030-01-07T06:00:00+00:00' }],
    problems: [{ schedule: 'a', message: expect.stringContaining('Gone') }, { schedule: 'b' }],
  });
  expect((await client.schedules.forecast({ schedule: 'c*' })).problems).toEqual([]);
});

test.each([
  [{ until: '2030-01-01' }, 'comes before'],
  [{ until: '2032-01-01' }, 'at most 366 days'],
  [{ from: 'tonight' }, '"from" is not a time'],
  [{ timeZone: 'Home' }, 'not a time zone'],
  [{ schedule: 'x' }, "No schedule's name fits"],
  [{}, 'at most 10000 starts'],
])('%j is refused', async (range, message) => {
  const { client } = await rig({ objects: [schedule('S', { every: '1s', paused: true })] });
  await expect(client.schedules.forecast(range)).rejects.toThrow(message);
});
