import { describe, expect, test } from 'vitest';
import { reportAsText } from '../report/index.ts';
import { escaped, rule, script, task, unixJob, variable, workflow } from './fixtures/exports.ts';
import { install, text } from './fixtures/installing.ts';

// What the report says of an object is what a run of it does.

const values = (pairs) =>
  `<DYNVALUES><dyntree><node><VALUE><Values>${Object.entries(pairs)
    .map(([name, value]) => `<row Name="&amp;${name}#" Value="${escaped(value)}"/>`)
    .join('')}</Values></VALUE></node></dyntree></DYNVALUES>`;
const jobOn = (host, name, lines) => unixJob(name, lines).replace('|&lt;UNIX&gt;|HOST', host);
const SITE = variable(
  'SITE',
  '<row Name="inbox" Value="/srv/in" Value1="second"/><row Name="which" Value="inbox"/><row Name="agent" Value="local"/>',
);

describe('placeholders', () => {
  test("are looked up in an object's variables, and never in its input", async () => {
    const own = { A: '{SITE, inbox, 1}/x', B: '{SITE,&K#,2}', C: '{SITE,{SITE,which,1}}', K: 'inbox' };
    const others = { D: '${HOME} {"a":1} {x,y} {0}', E: '' };
    const show = script('SHOW', ':PRINT "&A#|&B#|&C#|&D#|&E#"', values({ ...own, ...others }));
    const { printed, stateOf } = await install([SITE, show]);
    expect(await printed('SHOW', { e: '{SITE,inbox,1}' })).toEqual([
      '/srv/in/x|second|/srv/in|${HOME} {"a":1} {x,y} {0}|{SITE,inbox,1}',
    ]);
    expect(stateOf('SHOW')).toBe('ready');
  });

  test("choose a job's agent", async () => {
    const { printed } = await install([SITE, jobOn('{SITE,agent,1}', 'JOB', 'echo on &$AGENT#')], { real: true });
    expect(await printed('JOB')).toContain('on local');
  });

  test("give a task its values, and a condition today's value", async () => {
    const skip = `<when>${rule('action', 'SKIP TASK', ['no'])}</when>`;
    const unless = `<preconditions><PreCon><conditions>${rule('condition', 'USER DEFINED', ['{TRACE,T,1}', '<>', 'x'], skip)}</conditions></PreCon></preconditions>`;
    const flow = workflow('FLOW', [task(1, 'MARK', [], text('{SITE,inbox,2}')), task(2, 'MARK', [1], unless)]);
    const { run, trace } = await install([SITE, flow]);
    expect((await run('FLOW')).report).toContain('MARK:2 is skipped. no');
    expect(await trace()).toBe('second');
  });

  test('make their variable object a dependency', async () => {
    const { stateOf, failure } = await install([script('SHOW', ':PRINT &A#', values({ A: '{GONE,K,1}' }))]);
    expect(stateOf('SHOW')).toBe('blocked');
    expect(await failure('SHOW')).toContain('GONE');
  });
});

test('the job messenger runs its command', async () => {
  const lines = ['&UC_JOBMD CMD="echo ""a  b"""', 'WORD=$(&UC_JOBMD CMD="printf c; printf d")', 'echo "<$WORD>"'];
  const { printed } = await install([jobOn('local', 'JOB', lines.join('\n'))], { real: true });
  expect(await printed('JOB')).toEqual(expect.arrayContaining(['a  b', '<cd>']));
});

test('the job messenger passes on a password as it is, and the report hides it', async () => {
  const login = '<LOGIN name="DB"><LOGIN><Logins><row Host="*" Type="*" Login="app"/></Logins></LOGIN></LOGIN>';
  const lines = [
    ':SET &PW# = GET_LOGIN(DB, ANY, ANY, PASSWORD)',
    'PW=$(&UC_JOBMD CMD="printf %s &PW#")',
    'echo "${#PW} $PW"',
  ];
  const { printed, client } = await install([login, jobOn('local', 'JOB', lines.join('\n'))], { real: true });
  await client.secrets.set('DB', 'a;b$c"d-long');
  expect(await printed('JOB')).toEqual(['12 ***']);
});

test('the indentation around a CDATA section is no part of a script', async () => {
  const indented =
    '<SCRI name="S"><SCRIPT><MSCRI>\n\t\t<![CDATA[:SET &A# = "one"\n:P &A#\n:INC GONE]]>\n\t</MSCRI></SCRIPT></SCRI>';
  const { run, diagnostics } = await install([indented]);
  expect((await run('S')).report).toEqual(['one']);
  expect(diagnostics).toMatchObject([{ code: 'missing-object', line: 6 }]);
});

test.each([
  ['blocked', 'WEB.FARM is missing', jobOn('|WEB.FARM|HOSTG', 'X', 'true')],
  ['blocked', 'EVENT.UNIXFS is missing', script('X', ':SET &H# = PREP_PROCESS("U1", "unixfs",, "PATH=/")')],
  ['unsupported', 'job messenger', unixJob('X', '&UC_JOBMD JNR=1 TYP=E')],
  ['unsupported', '&$NEW_THING#', script('X', ':PRINT "&$NEW_THING#"')],
  ['unsupported', ':NEW_THING', script('X', ':NEW_THING 1')],
  ['unsupported', 'NEW_TEST', script('X', ':IF NEW_TEST(1) = 2\n:ELSE\n:ENDIF')],
  ['unsupported', 'STR_UC takes', script('X', ':SET &A# = STR_UC("a", "later option")')],
])('an object is %s by %s, and holds up no other', async (state, cause, object) => {
  const { stateOf, causes, run } = await install([object]);
  expect([stateOf('X'), causes.map((it) => it.text)]).toEqual([state, [expect.stringContaining(cause)]]);
  expect((await run('MARK', { text: 'a' })).status).toBe('succeeded');
});

describe('a schedule', () => {
  const schedule = (attributes, inner) =>
    `<JSCH name="NIGHT"><ATTR_JSCH>${attributes}</ATTR_JSCH><JSCH><JschStruct>${task(1, 'MARK', [], `<after ErlstStTime="22:00"/>${inner}`)}</JschStruct></JSCH></JSCH>`;

  test.each([
    ['its zone', schedule('<TZ>TZ.HOME</TZ>', '')],
    ['a reaction', schedule('', '<result RWhen="ANY_OK"/>')],
    ['a placeholder', schedule('', text('{TRACE,T,1}'))],
  ])('that is unsupported for %s cannot be resumed', async (_, object) => {
    const { stateOf, client, start } = await install([object]);
    expect([stateOf('NIGHT'), await client.schedules.list()]).toEqual(['unsupported', []]);
    await expect(start('NIGHT')).rejects.toThrow('cannot run as it is');
  });

  test('on a keyword that cannot be read has no start, and holds up no other object', async () => {
    const calendar =
      '<CALE name="FIRM"><CALE><CaleData><Keywords><Keyword CType="O" name="OLD"/></Keywords></CaleData></CALE></CALE>';
    const days = '<calendars CaleOn="1" CCTypeOne="1"><cale CaleName="FIRM" CaleKeyName="OLD"/></calendars>';
    const { stateOf, client, run } = await install([calendar, schedule('', days)]);
    expect(stateOf('NIGHT')).toBe('blocked');
    await expect(client.schedules.next('NIGHT:MARK')).rejects.toThrow('OLD');
    expect((await run('MARK', { text: 'a' })).status).toBe('succeeded');
  });
});

test("the report shows an object's own unsupported part first", async () => {
  const assessment = await install([script('A', ':INC GONE\n:SHUTDOWN X'), script('B', ':INC GONE')]);
  expect(reportAsText(assessment)).toMatch(/ A: :SHUTDOWN cannot run here.*\(and 1 more\)/);
});
