// oxlint-disable vitest/expect-expect -- `expectValues` asserts on a whole table
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../../../../test/harness/support.ts';
import { n, world } from '../fixtures/world.ts';

const real = (options) => world({ real: true, ...options });

describe('elements of later and earlier versions', () => {
  test('a job registers what it has worked out, and keeps its return code', async () => {
    const { run } = await real();
    const job = (last) => `TEXT=$(printf 'a "b"\\nc')
      ${last}
      :REGISTER_VARIABLE "text#", $TEXT
      :REGISTER_VARIABLE "SAID#", 'say "x"'
      !packrun post-process
      :P &SAID#`;
    const done = await run(job('true'));
    expect([done.output, done.report.at(-1)]).toEqual([{ TEXT: 'a "b"\nc', SAID: 'say "x"' }, 'say "x"']);
    expect((await run(job('(exit 3)'))).returnCode).toBe(3);
    const strict = await run('set -e\nfalse && echo never\n:REGISTER_VARIABLE "A#", 1\ntrue');
    expect([strict.status, strict.output]).toEqual(['succeeded', { A: '1' }]);
  });

  test('a part of a job runs in the interpreter that is registered, or in the one of its name', async () => {
    const values = { JS: ['cjs', `"${process.execPath}" <FILE> given`] };
    const { printed } = await real({ objects: [{ kind: 'variable', name: 'UC_EXT_INTERPRETERS_UNIX', values }] });
    const report = await printed(`:SET &N# = "6"
      :BEGIN_EXT_INT js
      console.log(\`\${&N# * 7} \${process.argv[2]} \${__filename.slice(-4)}\`);
      :END_EXT_INT js
      :BEGIN_EXT_INTERPRETER SH
      echo second
      :END_EXT_INTERPRETER
      echo last`);
    expect(report.slice(-3)).toEqual(['42 given .cjs', 'second', 'last']);
  });

  test('what an interpreter cannot do is told', async () => {
    const { diagnostics, failure } = await real();
    const within = (line) => `echo\n:BEGIN_EXT_INT RUBY\n${line}\n:END_EXT_INT`;
    expect(await diagnostics(within(':REGISTER_VARIABLE "A#", 1'))).toMatchObject([{ severity: 'unsupported' }]);
    expect(await diagnostics(`!packrun attribute SHELL = cmd\n${within('1')}`)).toMatchObject([
      { severity: 'unsupported' },
    ]);
    expect(await failure(':BEGIN_EXT_INT RUBY\n1')).toContain('Add :END_EXT_INT');
    expect(await failure(within(':BEGIN_EXT_INT SH'))).toContain('RUBY is open');
  });

  test(':RESOLVE replaces nested variables and placeholders', async () => {
    const objects = [{ kind: 'variable', name: 'PORTS', values: { TEST: ['80', '443'] } }];
    const before = `:SET &STAGE# = "TEST"\n:SET &HOST_TEST# = "t1"\n:RESOLVE &A# = "&&HOST_&STAGE##:{PORTS,&STAGE#,2}"`;
    const table = { '&A#': 't1:443', 'RESOLVE_VAR("{PORTS}")': '80', '"{PORTS}"': '{PORTS}' };
    await (await world({ objects })).expectValues(table, before);
  });

  test('a task has the old names of functions, and knows its alias, queue, title and archive keys', async () => {
    const files = {
      'STEP.uc4': `!packrun attribute TITLE = First step
        !packrun attribute ARCHIVE_KEY2 = K2
        :SET &NAMES# = STR_CAT(SYS_ACT_JPNAME(), SYS_ACT_JOBNAME())
        :IF SYS_ACT_JOBNR() = &$RUNID#
        :IF SYS_ACT_JPNR() = &$PROCESSOR_RUNID#
        :PSET &SEEN# = "&NAMES#|&$ALIAS#|&$QUEUE#|&$TITLE#|&$ARCHIVE_KEY1#|&$ARCHIVE_KEY2#"
        :ENDIF
        :ENDIF`,
      'FLOW.jobp': '!packrun tasks\n{"name": "LOAD", "object": "STEP"}',
    };
    const { run, printed } = await world({ files });
    expect((await run('FLOW')).output).toEqual({ SEEN: 'FLOWSTEP|LOAD|CLIENT_QUEUE|First step| |K2' });
    expect(await printed(':P &$ALIAS#')).toEqual(['MAIN']);
  });
});

describe("the manuals' examples", () => {
  test("PREP_PROCESS's filter finds a word within a line, unless it has a *", async () => {
    const rows = (filter) =>
      `GET_PROCESS_INFO(PREP_PROCESS(local, unixcmd, '${filter}', 'cmd=echo no FAULT here; echo ok'), ROWS)`;
    await (await real()).expectValues({ [rows('fault')]: n(1), [rows('fault*')]: n(0) });
  });

  test('GET_FILESYSTEM does not seek a missing folder elsewhere, and takes the file of an event', async () => {
    const folder = scratchFolder({ 'deep/gone': 'x', 'in.csv': 'four' });
    const table = {
      'GET_FILESYSTEM()': n(1),
      'GET_FILESYSTEM(,, PATH_SPACE_USED)': n(4),
      [`GET_FILESYSTEM(local, "${folder}/gone", PATH_FILE_COUNT)`]: n(0),
      'SYS_LAST_ERR_SYSTXT()': expect.stringContaining('There is no'),
    };
    await (await real()).expectValues(table, '', { agent: 'local', path: join(folder, 'in.csv') });
  });

  test("GET_ATT gives the user of the job's login", async () => {
    const { expectValues } = await world({
      files: { 'L.uc4': '!packrun type LOGIN\n!packrun attribute */UNIX = batch' },
    });
    await expectValues({ 'GET_ATT(LOGIN_INFO)': 'batch', 'GET_ATT(USERID)': 'batch' }, ':PUT_ATT LOGIN = L');
  });

  test('a timestamp variable takes a date', async () => {
    const { expectValues } = await world({ objects: [{ kind: 'variable', name: 'LAST', type: 'timestamp' }] });
    await expectValues({ 'GET_VAR(LAST, K)': '2030-03-15 00:00:00' }, ':PUT_VAR LAST, K, "2030-03-15"');
  });

  test('JCL commands need no parameter that an example leaves out', async () => {
    const lines = [
      'R3_ACTIVATE_SESSION QID=7',
      'OA_SET_PRINT_DEFAULTS STYLE=A',
      'BW_SET_CONSTRAINT VALUE=1,ACTION=ABORT',
    ];
    const found = await (await world()).diagnostics(lines.join('\n'));
    expect(found.map(({ code }) => code)).toEqual(['missing-action', 'missing-action', 'missing-action']);
  });
});
