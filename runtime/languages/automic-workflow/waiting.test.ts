import { describe, expect, test } from 'vitest';
import { NOW, world } from '../script/fixtures/world.ts';

// The clock begins at 22:30:45 UTC.

const MINUTE = 60_000;
const ok = (task) => [{ task, status: 'ANY_OK' }];

async function setUp(tasks) {
  const it = await world({
    files: {
      'ALARM.uc4': ':PRINT alarm',
      'SLOW.uc4': ':WAIT 3600',
      'OTHER.uc4': ':WAIT &SECONDS#\n:EXIT &CODE#',
      'FLAKY.uc4': ':IF "&CURE#" <> "yes"\n:EXIT 7\n:ENDIF',
      'FLOW.jobp': `!packrun tasks\n${tasks.map((task) => JSON.stringify(task)).join('\n')}`,
    },
  });
  const minutesTo = (time) => Math.round((new Date(time).getTime() - NOW) / MINUTE);
  const alarms = async () => (await it.client.listRuns({ name: 'ALARM' })).items.map((run) => minutesTo(run.startedAt));
  const other = (minutes, code = 0) => it.start('OTHER', { seconds: 60 * minutes, code });
  return { ...it, minutesTo, alarms, other };
}

describe('a checkpoint', () => {
  const by = (time, more) => ({ checkpoint: { time, start: 'ALARM', ...more } });
  const behindSlow = (checkpoint) => [
    { name: 'FIRST', object: 'SLOW' },
    { name: 'SECOND', object: 'SLOW', after: ok('FIRST'), ...checkpoint },
  ];

  test.each([
    ['starts its object while the task waits for a predecessor', by('23:00'), [29]],
    ['counts in its own zone and day', by('00:00', { days: 1, zone: 'Europe/Vienna' }), [29]],
    ['starts it at once when it is over already', by('06:00'), [0]],
    ['starts nothing while the task runs', by('23:45'), []],
    ['does not keep the workflow from ending', by('12:00', { days: 1 }), []],
  ])('%s', async (_, checkpoint, expected) => {
    const { run, alarms, minutesTo } = await setUp(behindSlow(checkpoint));
    const { status, endedAt } = await run('FLOW');
    expect([status, minutesTo(endedAt), await alarms()]).toEqual(['succeeded', 120, expected]);
  });

  test('still holds after a restart, and is reached once', async () => {
    const [first, second] = behindSlow(by('23:00'));
    const early = { name: 'FLAKY', object: 'FLAKY', ...by('06:00') };
    const { run, client, settle, alarms } = await setUp([early, { ...first, after: ok('FLAKY') }, second]);
    const { runId, status } = await run('FLOW');
    await client.restart(runId, { variables: { cure: 'yes' } });
    expect([status, (await settle(runId)).status, await alarms()]).toEqual(['failed', 'succeeded', [29, 0]]);
  });

  test('says that its zone is none', async () => {
    const { printed } = await setUp(behindSlow(by('23:00', { zone: 'NOWHERE' })));
    expect(await printed('FLOW')).toEqual([expect.stringContaining('The checkpoint of SECOND has a fault')]);
  });
});

describe('an external dependency', () => {
  const waiting = (external, more) => [{ name: 'WAIT', external: { object: 'other', ...external }, ...more }];

  test('waits for a run that ends with its status', async () => {
    const { start, settle, other, minutesTo } = await setUp(waiting());
    const { runId } = await start('FLOW');
    await settle((await other(5, 1)).runId);
    await other(10);
    const { status, endedAt, report } = await settle(runId);
    expect([status, report]).toEqual(['succeeded', ['WAIT waits for OTHER to end as ANY_OK.']]);
    expect([15, 16]).toContain(minutesTo(endedAt));
  });

  test.each([
    [{ withinMinutes: 61 }, 'succeeded'],
    [{ withinMinutes: 59 }, 'failed'],
    [{}, 'failed'],
  ])('with %j, an hour after that run, has %s', async (within, status) => {
    const { run, settle, other } = await setUp(waiting({ ...within, timeoutMinutes: 0 }));
    await settle((await other(1)).runId);
    await run('SLOW');
    expect((await run('FLOW')).status).toBe(status);
  });

  test('reacts to its timeout', async () => {
    const { run, alarms } = await setUp(waiting({ timeoutMinutes: 30 }, { else: 'skip', elseStart: 'ALARM' }));
    const { status, report } = await run('FLOW');
    expect([status, await alarms()]).toEqual(['succeeded', [30]]);
    expect(report.at(-1)).toBe('WAIT is skipped. OTHER has not ended as ANY_OK within 30 minutes.');
  });

  test('is late at its checkpoint while it waits', async () => {
    const { run, alarms } = await setUp(
      waiting({ timeoutMinutes: 60 }, { checkpoint: { time: '23:00', start: 'ALARM' } }),
    );
    await run('FLOW');
    expect(await alarms()).toEqual([29]);
  });

  test('is blocked by its timeout until someone releases it', async () => {
    const tasks = [...waiting({ timeoutMinutes: 1 }, { else: 'block' }), { name: 'END', after: ok('WAIT') }];
    const { run, client, settle } = await setUp(tasks);
    const { runId, endedAt } = await run('FLOW');
    await client.signal(runId, 'WAIT');
    expect([endedAt, (await settle(runId)).status]).toEqual([undefined, 'succeeded']);
  });

  test('does not wait for an object that is not there', async () => {
    const { failure } = await setUp([...waiting({ object: 'GONE' }), { name: 'END', after: ok('WAIT') }]);
    expect(await failure('FLOW')).toContain('There is no object GONE to wait for');
  });
});
