import { describe, expect, test } from 'vitest';
import { escaped, rule, script, task, workflow } from './fixtures/exports.ts';
import { install, text } from './fixtures/installing.ts';

// The clock begins on Friday, 2030-03-15, at 22:30:45 UTC.

function event(fields, process, { before = '', rest = '' } = {}) {
  const body = Object.entries(fields).map(([name, value]) => `<${name}>${String(value)}</${name}>`);
  const scripts = `<PRE_SCRIPT><PSCRI>${escaped(before)}</PSCRI></PRE_SCRIPT><SCRIPT><MSCRI>${escaped(process)}</MSCRI></SCRIPT>`;
  return `<EVNT_TIME name="TICK"><EVNT>${body.join('')}</EVNT>${rest}${scripts}</EVNT_TIME>`;
}
const every = (minutes, more) => ({ EventTypeTT: 1, TimePeriodTT: minutes, ...more });
const daily = (time, more) => ({ EventTypeTS: 1, TimePeriodTS: time, ...more });
const PRINT_TIME = ':SET &D# = SYS_DATE(MMDD)\n:SET &T# = SYS_TIME("HH:MM")\n:PRINT "&D# &T#"';
const COUNT = { before: ':PSET &N# = 0' };
const stopAfter = (times) => `:SET &N# = &N# + 1\n:IF &N# = ${times}\n:STOP NOMSG\n:ENDIF`;

describe('a time event', () => {
  test.each([
    ['after its interval', every('0015', { TExecTypeT: 1 }), ['0315 22:45']],
    ['at once', every('0015', { TExecTypeS: 1 }), ['0315 22:30']],
    ['at once, without an interval', every('0000'), ['0315 22:30']],
    ['later today', daily('23:00', { TExecTypeE: 1 }), ['0315 23:00']],
    ['tomorrow, when it starts late', daily('06:00', { TExecTypeN: 1 }), ['0316 06:00']],
    ['in each interval', every('0060', { RepeatTypeR: 1, TExecTypeS: 1 }), ['0315 22:30', '0315 23:30', '0316 00:30']],
    [
      'late, and then daily',
      daily('06:00', { RepeatTypeR: 1, TExecTypeE: 1 }),
      ['0315 22:30', '0316 06:00', '0317 06:00'],
    ],
  ])('is due %s', async (_, fields, times) => {
    const { printed, diagnostics } = await install([event(fields, `${PRINT_TIME}\n${stopAfter(3)}`, COUNT)]);
    expect([await printed('TICK'), diagnostics]).toEqual([times, []]);
  });

  test('keeps its local time when the clocks change', async () => {
    const rest = '<ATTR_EVNT><TZ>Europe/Vienna</TZ></ATTR_EVNT>';
    const process = `:SET &T# = SYS_TIME("HH:MM", UTC)\n:PRINT &T#\n${stopAfter(17)}`;
    const { printed } = await install([event(daily('06:00', { RepeatTypeR: 1 }), process, { ...COUNT, rest })]);
    expect((await printed('TICK')).slice(-3)).toEqual(['05:00', '04:00', '04:00']);
  });

  test('leaves out the times that a long process has missed', async () => {
    const process = `${PRINT_TIME}\n:WAIT 1500\n${stopAfter(2)}`;
    const { printed } = await install([event(every('0010', { RepeatTypeR: 1 }), process, COUNT)]);
    expect(await printed('TICK')).toEqual(['0315 22:40', '0315 23:10']);
  });

  test('begins each process afresh but for what is published, and goes on after :EXIT 0', async () => {
    const process = `:DEFINE &OWN#, string\n:PRINT "&KEPT#"\n${stopAfter(2)}\n:PSET &KEPT# = "b"\n:EXIT 0\n:PRINT never`;
    const before = `${COUNT.before}\n:SET &OWN# = "x"\n:SET &KEPT# = "a"\n:PUBLISH &KEPT#,,TASK`;
    const { printed } = await install([event(every('0001', { RepeatTypeR: 1 }), process, { before })]);
    expect(await printed('TICK')).toEqual(['a', 'b']);
  });

  test("holds up a workflow's next task, and its wait cannot be skipped", async () => {
    const flow = workflow('FLOW', [task(1, 'TICK'), task(2, 'NOW', [1])]);
    const { client, start, settle } = await install([event(daily('02:00'), ':PRINT x'), script('NOW', ''), flow]);
    const { runId } = await start('FLOW');
    await settle(runId, 60_000);
    const [tick] = (await client.listRuns({ name: 'TICK' })).items;
    await expect(client.skip(tick.runId)).rejects.toThrow('The event waits for its time');
    const { status, endedAt } = await settle(runId);
    expect([status, new Date(endedAt).toISOString().slice(0, 16)]).toEqual(['succeeded', '2030-03-16T02:00']);
  });

  test('names the choice that it makes between two flags', async () => {
    const { diagnostics } = await install([event(every('0001', { TExecTypeS: 1, TExecTypeT: 1 }), '')]);
    expect(diagnostics).toMatchObject([{ severity: 'warning', message: expect.stringContaining('due at once') }]);
  });

  test.each([
    ['no time or interval', event(every('0000', { RepeatTypeR: 1 }), '')],
    ['no time or interval', event(daily('25:00'), '')],
    ['not known', event({ EventTypeAuto: 1 }, '')],
    ['keep to days', event(every('0001'), '', { rest: '<CALEREF><Cond><row CaleKeyName="WORK"/></Cond></CALEREF>' })],
  ])('is unsupported: %s', async (cause, object) => {
    const { diagnostics } = await install([object]);
    expect(diagnostics).toMatchObject([{ severity: 'unsupported', message: expect.stringContaining(cause) }]);
  });

  test('of our own says what is wrong with its time', async () => {
    const { failure } = await install([]);
    expect(await failure('!packrun type EVNT\n!packrun attribute EVENT_AT = 6\n:P x')).toContain('Write it as HH:MM');
  });
});

test("a task's checkpoint starts its object", async () => {
  const checkpoint = '<checkpoint TcpOn="1" TcpADays="1" TcpATime="01:00" TcpExecute="MARK"/>';
  const flow = workflow('FLOW', [task(1, 'TICK'), task(2, 'END', [1], checkpoint)]);
  const { printed, client } = await install([event(daily('02:00'), ''), flow]);
  expect(await printed('FLOW')).toEqual(['END has not started by 01:00.']);
  expect((await client.listRuns({ name: 'MARK' })).items).toHaveLength(1);
});

describe('a condition on the status', () => {
  const alarmOn = (status, list = 'postconditions/PostCon') => {
    const [outer, inner] = list.split('/');
    const condition = rule(
      'condition',
      'STATUS',
      [status],
      `<when>${rule('action', 'EXECUTE OBJECT', ['MARK'])}</when>`,
    );
    return `<${outer}><${inner}><conditions>${condition}</conditions></${inner}></${outer}>`;
  };

  test.each([
    [':EXIT 3', 1],
    [':EXIT 0', 0],
  ])('after %s starts %i alarms', async (work, count) => {
    const flow = workflow('FLOW', [task(1, 'WORK', [], text('x') + alarmOn('ANY_ABEND'))]);
    const { run, client } = await install([script('WORK', work), flow]);
    await run('FLOW');
    expect((await client.listRuns({ name: 'MARK' })).items).toHaveLength(count);
  });

  test.each([
    ['No task ends as ODD', alarmOn('ODD')],
    ['"STATUS" cannot be read', alarmOn('ANY_OK', 'preconditions/PreCon')],
  ])('is unsupported: %s', async (cause, conditions) => {
    const { diagnostics } = await install([workflow('FLOW', [task(1, 'MARK', [], conditions)])]);
    expect(diagnostics).toMatchObject([{ severity: 'unsupported', message: expect.stringContaining(cause) }]);
  });
});
