import { spawn } from '@lydell/node-pty';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { BACK_ENDS, startBackEnd } from '../../../test/harness/back-ends.ts';
import { cli, eventually, scratchFolder, startCli } from '../../../test/harness/support.ts';
import { packagePath } from '../../base/locations.ts';
import { n, script } from './fixtures/world.ts';

const folderOf = (files) =>
  scratchFolder(Object.fromEntries(Object.entries(files).map(([name, it]) => [name, script(it)])));

describe.each(BACK_ENDS)('on the %s back end', (kind) => {
  let backEnd;
  beforeAll(async () => void (backEnd = await startBackEnd(kind)));
  afterAll(() => backEnd?.stop());

  test('a script uses the include beside it, an action, a variable object and a long sequence', async () => {
    const cwd = folderOf({
      'GREET.uc4': ':PUT_READ_BUFFER YOURNAME# = &WHO#\n:SET &RUN# = ACTIVATE_UC_OBJECT(HalloAction, WAIT)',
      'job.uc4': `:INCLUDE greet
        :SET &R# = CREATE_OBJECT(VARA, GREETINGS)
        :PUT_VAR GREETINGS, &WHO#, GET_PUBLISHED_VALUE(&RUN#, GREETING#)
        :SET &ROWS# = CREATE_PROCESS(NEW)
        :WHILE GET_PROCESS_INFO(&ROWS#, ROWS) < 12000
        :  SET &R# = PUT_PROCESS_LINE(&ROWS#, STR_CAT("row ", GET_PROCESS_INFO(&ROWS#, ROWS)))
        :ENDWHILE
        :SET &TEXT# = GET_VAR(GREETINGS, Max)
        :SET &ROW# = GET_PROCESS_LINE(&ROWS#,,, 3)
        :SET &VERSION# = SYS_INFO(SERVER, VERSION, MAJOR)
        :PRINT "&TEXT#, &ROW#"
        :EXIT 7`,
    });
    const { code, stdout, stderr } = await cli(['run', 'job.uc4', 'who=Max', '--json'], { cwd, env: backEnd.env });
    expect(JSON.parse(stdout)).toMatchObject({ status: 'failed', returnCode: 7, report: [`Hallo Max, row ${n(2)}`] });
    expect(stderr).toMatch(/\d{4}-\d\d-\d\d \d\d:\d\d:\d\d - U0020408 Hallo Max/);
    expect(code).toBe(1);
  });

  test('a dialog is answered through the API', async () => {
    const { client } = backEnd;
    const { runId } = await client.start({ file: 'ask.uc4', text: ':READ &STAGE#, "TEST,LIVE",,, M\n:P &STAGE#' });
    const { id } = await eventually(async () => (await client.tasks.list({ runId })).items[0]);
    await client.tasks.answer(id, { STAGE: 'live' });
    expect(await client.getRun(runId, { waitSeconds: 60 })).toMatchObject({ status: 'succeeded', report: ['LIVE'] });
  });
});

test('a script that is killed in the middle of a sequence goes on from there', async () => {
  const cwd = folderOf({
    'walk.uc4': `:SET &H# = PREP_PROCESS(local, UNIXCMD,, "CMD=seq 3")
      :PROCESS &H#
      :  SET &LINE# = GET_PROCESS_LINE(&H#)
      :  PRINT line &LINE#
      :  IF &LINE# = 2
      :    WAIT 3
      :  ENDIF
      :ENDPROCESS`,
  });
  const home = scratchFolder();
  const { child, output, ended } = startCli(['run', 'walk.uc4'], { cwd, home });
  await eventually(() => output.stderr.includes('line 2'));
  child.kill('SIGKILL');
  await ended;
  const runId = /\(run (\w+)\)/.exec(output.stderr)[1];
  const { stdout } = await cli(['runs', 'wait', runId, '--json'], { home });
  expect(JSON.parse(stdout)).toMatchObject({ status: 'succeeded', report: ['line 1', 'line 2', 'line 3'] });
});

const ASKING = {
  'ask.uc4':
    ':BEGINREAD "Release"\n:READ &N#, "1-5", "Copies",, MN\n:READ &TO#,, "Stage", "test"\n:ENDREAD\n:P &N# to &TO#',
};

test('a dialog is answered in the terminal, and without one it names its inputs', async () => {
  const cwd = folderOf(ASKING);
  const env = { ...process.env, PACKRUN_URL: '', PACKRUN_HOME: scratchFolder() };
  const terminal = spawn(process.execPath, [packagePath('bin/packrun.cjs'), 'run', 'ask.uc4'], { cwd, env });
  const exit = new Promise((resolve) => terminal.onExit(resolve));
  let screen = '';
  terminal.onData((text) => (screen += text));
  for (const [question, answer] of [
    [/Copies \(1-5\).*: /, '9'],
    [/Stage \(default test\): /, ''],
    [/It must fit "1-5"[^]*Copies \(1-5\).*: /, '2'],
    [/It must fit[^]*Stage \(default test\): /, ''],
  ]) {
    await eventually(() => question.test(screen));
    terminal.write(`${answer}\r`);
  }
  expect((await exit).exitCode).toBe(0);
  expect(screen).toContain('U0020408 2 to test');

  const { code, stderr } = await cli(['run', 'ask.uc4'], { cwd });
  expect([code, stderr]).toEqual([1, expect.stringContaining('Start it with N=…')]);
});

test('check shows each finding with its excerpt, and only errors fail it', async () => {
  const cwd = folderOf({ 'bad.uc4': ':IF &A# = 1\n:  PRNT "x"', 'odd.uc4': ':P &GIVEN#\n:SHUTDOWN UC4' });
  const bad = await cli(['check', 'bad.uc4'], { cwd });
  expect(bad).toMatchObject({ code: 2, stdout: expect.stringContaining('2 | :  PRNT "x"\n    |    ^') });
  expect(bad.stdout).toContain('This :IF is never closed');
  const odd = await cli(['check', 'odd.uc4', '--json'], { cwd });
  expect([odd.code, ...JSON.parse(odd.stdout).diagnostics.map(({ severity }) => severity)]).toEqual([
    0,
    'warning',
    'unsupported',
  ]);
});
