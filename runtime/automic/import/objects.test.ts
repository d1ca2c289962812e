// oxlint-disable vitest/expect-expect -- `expectValues` asserts on a whole table
import { describe, expect, test } from 'vitest';
import { automicFactsOf } from '../../languages/automic-workflow/facts.ts';
import { promptSet, promptValues, rule, script, task, unixJob, variable, workflow } from './fixtures/exports.ts';
import { install, text } from './fixtures/installing.ts';

describe('executable objects', () => {
  test('keep their variables, title, type and documentation, whatever characters those have', async () => {
    const rest = `<XHEADER><Title>A = B</Title></XHEADER><DOCU_Docu><DOC>!packrun type JOBS</DOC></DOCU_Docu>
      <DYNVALUES><dyntree><node><VALUE><Values><row Name="&amp;A#" Value=" two&#10;!packrun lines"/></Values></VALUE></node></dyntree></DYNVALUES>`;
    const { printed, client } = await install([script('lower.case', ':PRINT "[&A#]"', rest)]);
    expect(await printed('LOWER.CASE')).toEqual(['[ two\n!packrun lines]']);
    expect(automicFactsOf(await client.definitions.get('LOWER.CASE'))).toEqual({
      type: 'SCRI',
      exportedAs: 'SCRI',
      title: 'A = B',
    });
  });

  test('keep their runtime and sync settings', async () => {
    const lock = `<SYNC name="LOCK"><ATTR_SYNC><CurrState>FREE</CurrState><Value>0</Value></ATTR_SYNC><SYNC>
      <State><row Status="FREE"/><row Status="BUSY"/></State><Rule>
      <row Action="TAKE" StatusCheck="FREE" OperatorCheck="&lt; " ValueCheck="2" StatusSet="BUSY" OperatorSet="+ " ValueSet="1"/>
      <row Action="GIVE" OperatorCheck="  " StatusSet="FREE" OperatorSet="  "/></Rule></SYNC></SYNC>`;
    const rest = `<SYNCREF><Syncs><row Name="LOCK" Start="TAKE" End="GIVE" Abend="GIVE" Else="S"/></Syncs></SYNCREF>
      <ATTR_SCRI><MaxParallel2>2</MaxParallel2><MpElse2>1</MpElse2></ATTR_SCRI>
      <RUNTIME><MrtMethodFix>1</MrtMethodFix><MrtFix>60</MrtFix><MrtCancel>1</MrtCancel><ErtMethodDyn>1</ErtMethodDyn>
      <ErtDynMethod>4|Maximum</ErtDynMethod><ErtCorr>10</ErtCorr></RUNTIME>`;
    const { run, client, report } = await install([lock, script('WORK', ':WAIT &SECONDS#', rest)]);
    const statuses = [];
    for (const seconds of ['1', '90', '1']) statuses.push((await run('WORK', { seconds })).status);
    expect(statuses).toEqual(['succeeded', 'timed_out', 'skipped']);
    expect(await client.objects.get('settings', 'WORK')).toMatchObject({
      estimate: { method: 'maximum', correction: 10 },
      sync: [{ name: 'LOCK' }, { name: 'WORK (parallel runs)', else: 'abort' }],
    });
    expect(report.objects.map(({ name }) => name)).toEqual(['LOCK', 'WORK', 'MARK', 'TRACE']);
  });

  test('an inactive one is skipped', async () => {
    const { run } = await install([script('OFF', ':EXIT 1', '<XHEADER><Active>0</Active></XHEADER>')]);
    expect((await run('OFF')).status).toBe('skipped');
  });

  test("a job's return code goes by its highest code and its output filters", async () => {
    const filter = `<FILTER_OUTPUT name="BAD"><FILTER_OUTPUT><Filters><filter SrcType="R" SrcName="REP" Condition="C" FilterText="&quot;ok&quot;: no"/>
      </Filters><OperatorAND>1</OperatorAND></FILTER_OUTPUT></FILTER_OUTPUT>`;
    const rest = `<ATTR_UNIX><Shell>-bash</Shell></ATTR_UNIX><RUNTIME><MaxRetCode>4</MaxRetCode></RUNTIME>
      <OUTPUTSCAN><filterobjects><row filter="BAD" condition="true" return="9"/></filterobjects></OUTPUTSCAN>`;
    const { run } = await install(
      [filter, unixJob('JOB', `echo '{"ok": &OK#}'\n[[ -n $BASH ]] || exit 5\nexit 4`, rest)],
      { real: true },
    );
    expect(await run('JOB', { ok: 'yes' })).toMatchObject({ status: 'succeeded', returnCode: 4 });
    expect(await run('JOB', { ok: 'no' })).toMatchObject({ status: 'failed', returnCode: 9 });
  });

  test('a notification is mailed, and a request waits in the inbox', async () => {
    const call = (
      name,
      type,
    ) => `<CALL name="${name}"><ATTR_CALL><Type>${type}</Type></ATTR_CALL><CALL><Cond><row EmailAddress="ops@example.com"/></Cond></CALL>
      <NOTIFICATION><Subject>Go?</Subject><Text>Release &amp;N#</Text></NOTIFICATION></CALL>`;
    const mails = [];
    const { run, client, settle } = await install([call('MAIL', '3'), call('ASK', '0|Request')], {
      actions: { SendMail: (mail) => void mails.push(mail) },
    });
    await run('MAIL', { n: '7' });
    expect(mails).toMatchObject([{ to: ['ops@example.com'], subject: 'Go?', text: 'Release 7' }]);
    const { runId, currentSteps } = await run('ASK', { n: '7' });
    await client.tasks.answer(currentSteps[0].taskId, { accept: false });
    expect((await settle(runId)).error.name).toBe('Script.Rejected');
  });
});

describe('workflows', () => {
  test("a task has its own prompt values, and else the object's; passwords and EXT values are left to the input", async () => {
    const own = `<DYNVALUES>${promptValues('FORM', '<As.00>own</As.00><Bs.00>own</Bs.00><Cs.00>EXT:host</Cs.00><Ds.00>--10ABCD</Ds.00>')}</DYNVALUES>`;
    const given = `<dynvalues>${promptValues('FORM', '<As.00 ReadFromTable="JPPV">&amp;X#!</As.00><Bs.00 ReadFromTable="OPUD">stale</Bs.00>')}</dynvalues>`;
    const { run, trace, diagnostics } = await install([
      promptSet('FORM', { A: { upper: 1 }, B: {}, C: { required: 1 }, D: { showaspassword: 1 } }),
      script('SHOW', ':SET &TEXT# = "&A#/&B#/&C#/&D#"\n:INC MARK', own),
      workflow('FLOW', [task(1, 'START'), task(2, 'SHOW', [1], given), task(3, 'END', [2])]),
    ]);
    expect(diagnostics.map(({ code }) => code)).toEqual(['external-value', 'encrypted-password']);
    expect((await run('FLOW', { x: 'x' })).error.message).toContain('The prompt &C# needs a value');
    await run('FLOW', { x: 'x', c: 'c' });
    expect(await trace()).toBe('X!/own/c/');
  });

  test('conditions, calendars, times, inactive tasks, overrides and else actions carry over', async () => {
    const skipUnlessLive = rule(
      'condition',
      'USER DEFINED',
      ['&MODE#', '<>', 'live'],
      `<when>${rule('action', 'SKIP TASK', ['no'])}</when><else>${rule('action', 'RUN TASK', [])}</else>`,
    );
    const onDay = (keyword) =>
      `<calendars CaleOn="1" CCTypeOne="1"><cale CaleName="DAYS" CaleKeyName="${keyword}"/></calendars>`;
    const { run, trace, client, clock } = await install([
      `<CALE name="DAYS"><CALE><CaleData><Keywords>
        <Keyword name="IDES" CType="S"><Static><Month mm="03" yyyy="2030">03,15</Month></Static></Keyword>
        <Keyword name="LAST" CType="M" SType="A"><Dynamic Direction="E" Period="1"><DefDays>1</DefDays></Dynamic></Keyword>
        <Keyword name="FEASTS" CType="Y" SType="A"><Dynamic Direction="B" DefDays="1.5;24.12"/></Keyword></Keywords></CaleData></CALE></CALE>`,
      workflow('FLOW', [
        task(1, 'START'),
        task(
          2,
          'MARK',
          [1],
          `${text('a')}<preconditions><PreCon><conditions>${skipUnlessLive}</conditions></PreCon></preconditions>`,
        ),
        task(
          3,
          'MARK',
          [2],
          `${text('b')}${onDay('IDES')}<postconditions><PostCon><conditions>${rule('action', 'SET VALUE', ['LAST#', '&TEXT#'])}</conditions></PostCon></postconditions>`,
        ),
        task(4, 'MARK', [3], text('c') + onDay('LAST')),
        task(5, 'MARK', [4], `${text('d')}<after ActFlg="0"/>`),
        task(
          6,
          'MARK',
          [5],
          `${text('e')}<after AtimOn="1" ErlstStDays="1" ErlstStTime="04:00"/><runtime MrtOn="1" MrtMethodFix="1" MrtFix="9"/>`,
          'Alias="EARLY"',
        ),
        task(7, 'END', [[6, 'ANY_ABEND']], '<when WElseH="1"/>'),
      ]),
    ]);
    expect((await run('FLOW', { mode: 'dry' })).currentSteps).toMatchObject([{ step: 'END (blocked)' }]);
    expect(await trace()).toBe('b e');
    expect(clock.now()).toBeGreaterThanOrEqual(Date.parse('2030-03-16T04:00Z'));
    expect((await client.objects.get('settings', 'FLOW')).steps).toEqual({ EARLY: { maxRuntime: { fixed: 9 } } });
    expect((await client.objects.get('calendar', 'DAYS')).days).toMatchObject({
      LAST: { monthly: [-1] },
      FEASTS: { yearly: ['05-01', '12-24'] },
    });
  });

  test('FOREACH and IF', async () => {
    const each = '<ForEach source_prompt="1" source_name="LIST" publish_name="&amp;ITEM#"/>';
    const isB = `<conditions>${rule('condition', 'USER DEFINED', ['&ITEM#', '=', 'b'])}</conditions>`;
    const { run, trace } = await install([
      workflow(
        'LOOP',
        [
          task(1, 'FE', [[2, '']], each, 'BranchType="1"'),
          task(2, 'CHOOSE', [1], '', 'BranchType="1"'),
          task(3, 'END', [1], '', 'BranchType="2"'),
        ],
        '',
        'JOBP_FE',
      ),
      workflow(
        'CHOOSE',
        [
          task(1, 'IF', [], isB),
          task(2, 'MARK', [1], text('yes'), 'BranchType="1"'),
          task(3, 'MARK', [1], text('&amp;ITEM#'), 'BranchType="2"'),
          task(4, 'END', [2, 3]),
        ],
        '',
        'JOBP_IF',
      ),
    ]);
    expect([(await run('LOOP', { list: ['a', 'b', 'c'] })).status, await trace()]).toEqual(['succeeded', 'a yes c']);
  });

  test("a workflow's own result check and rollback object", async () => {
    const rest = `<ATTR_JOBP><RWhen>ANY_ABEND</RWhen><RExecute>ALARM</RExecute></ATTR_JOBP>
      <ROLLBACK><RollbackFlag>1</RollbackFlag><CRollbackObj>MARK</CRollbackObj></ROLLBACK>`;
    const { run, client, settle, trace } = await install([
      script('ALARM', ':PRINT x'),
      script('WORK', ':PSET &TEXT# = "undone"'),
      workflow('FLOW', [task(1, 'WORK')], rest),
    ]);
    await settle((await client.rollBack((await run('FLOW')).runId)).runId);
    expect([await trace(), (await client.listRuns({ name: 'ALARM' })).items.length]).toEqual(['undone', 1]);
  });
});

describe('other objects', () => {
  test('scripts read variables, logins, connections and documentation', async () => {
    const { expectValues } = await install([
      variable('SIZES', '<row Name="a" Value="12" Value1="" Value2="third"/>', '<Type>F|Number</Type>'),
      '<LOGIN name="ACCESS"><LOGIN><Logins><row Host="*" Type="UNIX" Login="deploy" Pass=""/></Logins></LOGIN></LOGIN>',
      '<CONN_CIT name="API"><CONN_CIT><citcont><cit><component xmlName="endpoint" value="https://example.com" enc="0"/></cit></citcont></CONN_CIT></CONN_CIT>',
      '<DOCU name="NOTES"><DOCU_Docu><DOC>&lt;note&gt;hi&lt;/note&gt;</DOC></DOCU_Docu></DOCU>',
    ]);
    await expectValues({
      'GET_VAR(SIZES, a, 3)': 'third',
      'GET_LOGIN(ACCESS, any, UNIX, LOGIN_INFO)': 'deploy',
      'GET_CONNECTION(API, endpoint)': 'https://example.com',
      'XML_GET_NODE_TEXT(XML_OPEN(DOCU, NOTES, Docu))': 'hi',
    });
  });

  test("a schedule's tasks become schedules that are paused", async () => {
    const tasks =
      task(1, 'MARK', [], '<after ErlstStTime="20:05"/>') + task(2, 'GONE', [], '<after ErlstStTime="01:00"/>');
    const { client, diagnostics } = await install([
      `<JSCH name="NIGHT"><ATTR_JSCH><Period>1</Period><TZ>CET</TZ></ATTR_JSCH><JSCH><JschStruct>${tasks}</JschStruct></JSCH></JSCH>`,
    ]);
    expect(await client.objects.get('schedule', 'NIGHT:MARK')).toMatchObject({
      target: 'MARK',
      cron: '5 20 * * *',
      timeZone: 'CET',
      paused: true,
    });
    expect(diagnostics.map(({ code }) => code)).toEqual(['paused', 'missing-object']);
  });
});

test.each([
  ['this file transfer', '<JOBF name="X"/>'],
  ['an event', '<EVNT_FILE name="X"/>'],
  ['this agent group', '<HOSTG name="X"/>'],
  ['the type QUEUE', '<QUEUE name="X"/>'],
  ['Rapid Automation', '<JOBS_CIT name="X"/>'],
  ['the source SQL', '<VARA name="X" data_type="SQL"/>'],
  ['packrun has no groups', script('X', '', '<ATTR_SCRI><StartType>G</StartType></ATTR_SCRI>')],
  ['time zone object HOME', script('X', '', '<ATTR_SCRI><TZ>HOME</TZ></ATTR_SCRI>')],
  [':SEND_SNMP_TRAP', script('X', ':SEND_SNMP_TRAP 1, "a"')],
  [
    '"NEW THING"',
    workflow('X', [
      task(
        1,
        'MARK',
        [],
        `<postconditions><PostCon><conditions>${rule('action', 'NEW THING', [])}</conditions></PostCon></postconditions>`,
      ),
    ]),
  ],
  ['calendar condition', workflow('X', [task(1, 'MARK', [], '<calendars CaleOn="1" CCTypeExt="1"/>')])],
  ['external dependency', workflow('X', ['<task Lnr="1" OType="&lt;XTRNL&gt;" Object="Y"/>'])],
])('what cannot run is unsupported once, is refused, and blocks its users: %s', async (cause, object) => {
  const { diagnostics, start, verdicts, causes } = await install([object, workflow('USER', [task(1, 'X')])]);
  expect(diagnostics).toMatchObject([
    { object: 'X', severity: 'unsupported', message: expect.stringContaining(cause) },
  ]);
  await expect(start('X')).rejects.toThrow('cannot run as it is');
  expect(verdicts.map(({ state }) => state)).toEqual(['ready', 'ready', 'blocked', 'unsupported']);
  expect(causes).toMatchObject([{ own: ['X'], blocked: ['X', 'USER'] }]);
});

test('what is missing is a warning, unless it is installed or has a stand-in', async () => {
  const lines = [
    ':INC THERE',
    ':INC PCK.ITPA_SHARED.PRV.INCLUDE.PREPARE_JOB',
    ':INC NO.INCLUDE',
    ':SET &A# = GET_VAR(NO.VARA, K)',
    '!:INC COMMENT',
  ];
  const uses = '<SYNCREF><Syncs><row Name="NO.SYNC" Start="A"/></Syncs></SYNCREF>';
  const objects = [script('A', lines.join('\n'), uses), script('B', ':INC NO.INCLUDE')];
  const { diagnostics, causes } = await install(objects, { files: { 'THERE.uc4': ':PRINT x' } });
  expect(
    diagnostics.map(({ object, line, severity, message }) => [object, line, severity, message.split(' ')[0]]),
  ).toEqual([
    ['A', 3, 'warning', 'NO.SYNC'],
    ['A', 5, 'warning', 'NO.INCLUDE'],
    ['A', 6, 'warning', 'NO.VARA'],
    ['B', 8, 'warning', 'NO.INCLUDE'],
  ]);
  expect(causes[0]).toMatchObject({ text: 'NO.INCLUDE is missing.', blocked: ['A', 'B'] });
});
