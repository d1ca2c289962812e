// oxlint-disable vitest/expect-expect -- `expectValues` asserts on a whole table
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../../../../test/harness/support.ts';
import { factsOf } from '../../../agent/facts.ts';
import { packagePath } from '../../../base/locations.ts';
import { loadPack } from '../../../packs/load.ts';
import { failure, n, printed, world } from '../fixtures/world.ts';

const real = (options) => world({ real: true, ...options });
const each = (source, column = '') =>
  `:SET &H# = ${source}\n:PROCESS &H#\n:SET &L# = GET_PROCESS_LINE(&H#${column})\n:P &L#\n:ENDPROCESS\n:CLOSE_PROCESS &H#\n`;

describe('jobs', () => {
  test('data lines become the text of a job', async () => {
    const report = await (
      await real()
    ).printed(`!packrun pre-process
      :SET &WHO# = "Max"
      echo pre &WHO#
      !packrun process
      :INC_SCRIPT (1)
      :IF &WHO# = "Moritz"
      echo never
      :ENDIF
      echo '&&WHO# & &NOBODY#'
      :DATA : a label
      :DATA "! false && echo 'bang'"
      :JCL_CONCAT_CHAR "?"
      echo one ?
      two?
      three
      :JCL_CONCAT_CHAR
      :JCL_SUBSTITUTE "%", "&"
      echo '%WHO#'
      :JCL_SUBSTITUTE
      :GENERATE LOWER_CASE
      ECHO '% &WHO#'
      :GENERATE CASE_UNCHANGED
      wait
      :EXIT 0
      echo never`);
    expect(report.toSorted()).toEqual(
      ['pre Max', 'pre Max', '&WHO# & &NOBODY#', 'bang', 'one twothree', '&WHO#', '% max'].sort(),
    );
  });

  test('the post-process has the report, the return code, object variables and what :RSET stored', async () => {
    const { run } = await real();
    const text = (last) => `:SET &LOCAL# = "gone"
      :RSET &KEPT# = "kept"
      :PSET &OBJECT# = "object"
      :REGISTER_OUTPUTFILE "/data/out.txt", "N"
      echo "File NOT found"; echo fine; exit 3
      !packrun post-process
      :RSET &KEPT#
      :SET &STATUS# = GET_UC_OBJECT_STATUS()
      :P &LOCAL# &KEPT# &OBJECT# &STATUS# &$RETURNCODE# &$AGENT# &$PLATFORM#
      ${each('PREP_PROCESS_REPORT(,,, "*not found*")')}
      ${each('PREP_PROCESS_REPORT(JOBS,, ACT, "Variable*")')}
      ${each('PREP_PROCESS_REPORTLIST(, "*.txt")', ', 6')}
      ${last}`;
    const failed = await run(text(':MODIFY_STATE STATUS_TEXT = "No file"'));
    expect(failed).toMatchObject({ status: 'failed', returnCode: 3, error: { message: 'No file' } });
    expect(failed.report.slice(3)).toEqual([
      `&LOCAL# kept object 1800 ${n(3)} local UNIX`,
      'File NOT found',
      failed.report[0],
      '/data/out.txt',
    ]);
    expect(await run(text(':MODIFY_STATE RETCODE=0'))).toMatchObject({ status: 'succeeded', returnCode: 0 });
  });

  test('attributes say where and how a job runs, and which return codes are good', async () => {
    const { run, failure } = await real();
    const folder = scratchFolder();
    const text = `!packrun attribute MAX_RETCODE = 4\n:PUT_ATT WORKING_DIRECTORY = "${folder}"\npwd; exit 4`;
    expect(await run(text)).toMatchObject({ status: 'succeeded', returnCode: 4, report: [folder] });
    expect((await run(':PUT_ATT HOST = "NOWHERE"\necho')).error.name).toBe('Packrun.NoSuchAgent');
    expect(await failure(':PUT_ATT LOGIN = "NOBODY"\necho')).toContain('no login object');
    expect(await failure(':MODIFY_STATE RETCODE=1\necho')).toContain('belongs in the post-process');
    await run(`touch ${folder}/ran\n:EXIT 1`);
    expect(existsSync(join(folder, 'ran'))).toBe(false);
  });

  test('a password stays sealed in the script, and reaches the job through its environment', async () => {
    const { client, run } = await real({
      files: { 'L.uc4': '!packrun type LOGIN\n!packrun attribute DB/DB = app, db' },
    });
    await client.secrets.set('db', 'hunter2-hunter2');
    const { report, output } = await run(`:PSET &PW# = GET_LOGIN(L, DB, DB, PASSWORD)
      :P is &PW#
      printf %s "&PW#" | wc -c | tr -d ' '; echo "&PW#"`);
    expect({ report, output }).toEqual({ report: ['is ***', '15', '***'], output: { PW: '***' } });
  });
});

describe('JCL', () => {
  test('each command calls its action with converted parameters, no earlier than the earliest start', async () => {
    const packs = [await loadPack(packagePath('runtime/languages/script/fixtures/erp'))];
    const calls = [];
    const actions = {
      R3_RAISE_EVENT: (input) => (input.ID === 'BAD' ? Promise.reject(new Error('no')) : void calls.push(input)),
    };
    const { run } = await world({ packs, actions });
    const good = await run(`:SET_CONDITION "EARLIEST_START_TIME" = "01/06:00"
      :SET &AT# = GET_CONDITION("EARLIEST_START_TIME")
      :JCL_CONCAT_CHAR "~"
      r3_activate_rep REP="Z_&AT#", ~
      COPIES=2
      R3_RAISE_EVENT ID='DONE, really', PARAM=x;`);
    expect(good).toMatchObject({ status: 'succeeded', endedAt: '2030-03-16T06:00:00.000Z' });
    expect(good.report).toEqual([expect.stringContaining('Z_01/06:00 number 2')]);
    const bad = await run('R3_RAISE_EVENT ID=BAD\nR3_RAISE_EVENT ID=NEVER');
    expect(bad).toMatchObject({ status: 'failed', returnCode: 1, error: { message: 'R3_RAISE_EVENT failed: no' } });
    expect(calls).toEqual([{ ID: 'DONE, really', PARAM: 'x' }]);
  });
});

describe('data sequences', () => {
  const TWO = `:DEFINE &ROW#, string, 4
    :FILL &ROW#[] = STR_SPLIT("x,y", ",")
    :SET &A# = CREATE_PROCESS(NEW)
    :SET &R# = PUT_PROCESS_LINE(&A#, "a,b,c  ", ",")
    :SET &R# = PUT_PROCESS_LINE(&A#, &ROW#)
    `;

  test('they are built, copied, joined and walked', async () => {
    const report = await printed(`${TWO}:SET &B# = CREATE_PROCESS(DUPLICATE, &A#)
      :SET &R# = PUT_PROCESS_LINE(&B#, "whole &&R#")
      :SET &BOTH# = CREATE_PROCESS(JOIN, &A#, &B#)
      :SET &ROWS# = FORMAT(GET_PROCESS_INFO(&BOTH#, ROWS))
      :PROCESS &BOTH#
      :  SET &AT# = FORMAT(GET_PROCESS_INFO(&BOTH#, INDEX))
      :  SET &WIDTH# = FORMAT(GET_PROCESS_INFO(&BOTH#, COLUMNS))
      :  SET &LINE# = GET_PROCESS_LINE(&BOTH#,, STR_SUB_VAR)
      :  WAIT 1
      :  PROCESS &A#
      :    TERM_PROCESS
      :    P never
      :  ENDPROCESS
      :  P &AT#/&ROWS# &WIDTH# <&LINE#>
      :ENDPROCESS
      :FILL &ROW#[] = GET_PROCESS_LINE(&BOTH#)
      :CLOSE_PROCESS &A#
      :P &ROW#[] <&A#>
      :SET &A# = "free again"`);
    const [abc, xy] = ['3 <a§§§b§§§c>', '2 <x§§§y>'];
    expect(report).toEqual([`1/5 ${abc}`, `2/5 ${xy}`, `3/5 ${abc}`, `4/5 ${xy}`, `5/5 1 <whole ${n(0)}>`, 'a;b;c <>']);
  });

  test.each([
    [':SET &A# = "other"', 'Release it first'],
    [':SET &B# = &A#\n:CLOSE_PROCESS &A#\n:SET &R# = PUT_PROCESS_LINE(&B#, "x")', 'refers to no data sequence'],
    [':SET &R# = GET_PROCESS_LINE(&A#,,, 3)', 'no line 3'],
    [':SET &R# = GET_PROCESS_LINE(&A#, "NAME")', 'no column "NAME"'],
    [':SET &R# = GET_PROCESS_INFO(&A#, INDEX)', 'only inside'],
    [':SET &R# = LOAD_PROCESS(SYS_ACT_ME_NR(), A)', 'has saved no'],
  ])('%j fails', async (text, cause) => expect(await failure(TWO + text)).toContain(cause));

  test('files are filtered in any case, and divided by lengths, a delimiter or their first line', async () => {
    const folder = scratchFolder({
      'log.txt': '20300315 Start one\r\n20300316 stop\r\n20300317 RESTART two\r\n',
      'sub/tabs.txt': "a\tb'c;d",
      'sub/head.dat': "COL=LENGTH,LENGTH_TAB='2=ID,3=NAME'\n07Max",
    });
    const file = (name, rest) => `PREP_PROCESS_FILE(local, "${folder}/${name}", ${rest})`;
    const report = await (
      await real()
    ).printed(
      each(file('log.txt', `"*start*", "COL=LENGTH", "LENGTH_TAB='8=DATE,1,200=TEXT'"`), ', "text"') +
        each(file('log.txt', '"nothing"')) +
        each(file('sub/tabs.txt', ', "COL=DELIMITER"'), ', 2') +
        each(file('sub/tabs.txt', `, "COL=DELIMITER", "DELIMITER=*'*"`), ', 2') +
        each(file('sub/tabs.txt', ', "COL=DELIMITER", "DELIMITER=<TAB>"'), ', 1') +
        each(file('sub/head.dat', ', "COL=FILE"'), ', NAME') +
        each(`PREP_PROCESS_FILENAME(local, "${folder}/*.txt", "Y", "Y",)`) +
        each(`PREP_PROCESS_FILENAME(local, "${folder}/*.txt",,, "*LOG*", "COL=DELIMITER", "DELIMITER=*log.*")`, ', 2') +
        each(
          `PREP_PROCESS(local, "UNIXCMD", "*b*", "CMD=printf 'a 1\\nb 2\\n'", "COL=DELIMITER", "DELIMITER=* *")`,
          ', 2',
        ),
    );
    const paths = [`${folder}/log.txt`, `${folder}/sub/tabs.txt`];
    expect(report).toEqual(['Start one', 'RESTART two', 'd', 'c;d', 'a', 'Max', ...paths, 'txt', '2']);
  });

  test("an installed event job, and another run's report, give sequences too", async () => {
    const files = { 'EVENT.GREET.uc4': ':PUT_ATT HOST = &HOST#\necho "<a>&WHO#</a>"' };
    const { printed, failure } = await real({ files });
    const report = await printed(`${each('PREP_PROCESS(local, GREET,, "WHO=Max")')}
      :SET &RUN# = GET_STATISTIC_DETAIL(, RUNID, EVENT.GREET)
      :SET &TEXT# = XML_GET_NODE_TEXT(XML_OPEN(REPORT, &RUN#, REP))
      :P &TEXT#`);
    expect(report).toEqual(['<a>Max</a>', 'Max']);
    expect(await failure(':SET &H# = PREP_PROCESS(local, BS2000UCON,, "CMD=x")')).toContain('no job EVENT.BS2000UCON');
    expect(await failure(':SET &H# = PREP_PROCESS_FILE(local, "/no/such/file")')).toContain('/no/such/file');
  });

  test('a sequence that is larger than a page is read, joined, saved and written whole', async () => {
    const lines = Array.from({ length: 30_000 }, (_, index) => `${index + 1};${'x'.repeat(30)}\n`).join('');
    const folder = scratchFolder({ 'in.csv': lines });
    const report = await (
      await real()
    ).printed(`:SET &IN# = PREP_PROCESS_FILE(local, "${folder}/in.csv",, "COL=DELIMITER")
      :SET &COPY# = CREATE_PROCESS(NEW)
      :SET &SUM# = 0
      :PROCESS &IN#
      :  SET &SUM# = ADD(&SUM#, GET_PROCESS_LINE(&IN#, 1))
      :  SET &R# = PUT_PROCESS_LINE(&COPY#, GET_PROCESS_LINE(&IN#))
      :ENDPROCESS
      :SET &LOADED# = LOAD_PROCESS(SYS_ACT_ME_NR(), SAVE_PROCESS(&IN#))
      :SET &EARLY# = GET_PROCESS_LINE(&LOADED#, 1,, 2)
      :SET &R# = WRITE_PROCESS(CREATE_PROCESS(JOIN, &LOADED#, &COPY#), "${folder}/out.csv", local,, OVERWRITE)
      :P &SUM# &EARLY# &R#`);
    expect(report).toEqual([`${n((30_000 * 30_001) / 2)} 2 ${n(0)}`]);
    expect(readFileSync(join(folder, 'out.csv'), 'utf8') === lines + lines).toBe(true);
  });

  test('files are written and measured, and agents are looked at', async () => {
    const folder = scratchFolder({ 'big.bin': new Uint8Array(4096), 'sub/x': '' });
    const write = (rest) => `WRITE_PROCESS(&A#, "${folder}/rows.txt", local, LOGIN.X, ${rest})`;
    const table = {
      [`GET_FILESYSTEM(local, "${folder}", PATH_FILE_COUNT)`]: n(2),
      [write('CANCEL,,,, "|"')]: n(0),
      [write('APPEND,,, 2')]: n(0),
      [write('CANCEL')]: n(20554),
      'GET_FILESYSTEM(,, PATH_FILE_COUNT)': n(2),
      'GET_FILESYSTEM(,, PATH_SPACE_USED, KB)': n(4),
      [`GET_FILESYSTEM(local, "${folder}/no/where", PATH_FILE_COUNT)`]: n(0),
      'SYS_LAST_ERR_SYSTXT()': expect.stringContaining('no/where'),
      [`XML_PRINTINTOFILE("${folder}/flat.xml", &X#)`]: n(0),
      'XML_BEAUTIFY(&X#)': n(0),
      [`XML_PRINTINTOFILE("${folder}/tidy.xml", &X#)`]: n(0),
      'SYS_HOST_ALIVE(local)': 'Y',
      'SYS_HOST_ALIVE("WIN21")': 'N',
      'SYS_INFO(AGENT, VERSION,, "WIN21")': n(20291),
      'GET_VAR(UC_HOST_JCL_VAR, local)': 'UNIX',
      'GET_VAR(UC_EX_PATH_TEMP, local)': expect.stringMatching(/.\/$/),
    };
    await (await real()).expectValues(table, `${TWO}:SET &X# = XML_OPEN(STRING, '<a k="&lt;"> <b>t</b><c/></a>')`);
    const read = (name) => readFileSync(join(folder, name), 'utf8');
    expect(read('rows.txt')).toBe('a|b|c  \nx|y\nb\ny\n');
    expect(read('flat.xml')).toBe('<a k="&lt;"><b>t</b><c/></a>\n');
    expect(read('tidy.xml')).toBe('<a k="&lt;">\n  <b>t</b>\n  <c/>\n</a>\n');
  });
});

test("a group's agents are a sequence, of those that are online or of all", async () => {
  const { engine, expectValues } = await world();
  const { registry } = engine.context('default').broker;
  const enrol = (name, groups) => registry.note('default', { name, facts: { ...factsOf(), groups }, system: false });
  await Promise.all([enrol('UX1', ['BUILD']), enrol('WIN1', ['BUILD']), enrol('WIN2', [])]);
  await expectValues({
    'GET_PROCESS_INFO(PREP_PROCESS_HOSTGROUP(BUILD), ROWS)': n(2),
    'GET_PROCESS_LINE(PREP_PROCESS_AGENTGROUP(BUILD, "win*", ALL))': 'WIN1§§§Y',
  });
  const later = {
    'GET_PROCESS_LINE(PREP_PROCESS_AGENTGROUP(BUILD))': '',
    'GET_PROCESS_LINE(PREP_PROCESS_AGENTGROUP(BUILD,, ALL))': 'UX1§§§N',
  };
  await expectValues(later, ':WAIT 86400');
});
