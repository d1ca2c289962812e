import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../../../test/harness/support.ts';
import { escaped, script, task, unixJob, workflow } from './fixtures/exports.ts';
import { install } from './fixtures/installing.ts';

function transfer(fields, rest = '') {
  const all = {
    HostSrc: '|local|HOST',
    HostDst: '|local|HOST',
    FileNameSrc: 'a',
    FileNameDst: 'b',
    OvAppend: 0,
    ...fields,
  };
  const body = Object.entries(all).map(([name, value]) => `<${name}>${escaped(String(value))}</${name}>`);
  return `<JOBF name="COPY"><JOBF>${body.join('')}</JOBF>${rest}</JOBF>`;
}
const group = (mode, names, more = '') =>
  `<HOSTG name="FARM"><HOSTG><Mode>${mode}</Mode><Members>${names.map((name) => `<row Name="${name}" ${more}/>`).join('')}</Members></HOSTG></HOSTG>`;
const onFarm = unixJob('JOB', 'echo on &$AGENT#').replace('|&lt;UNIX&gt;|HOST', '|FARM|HOSTG');

describe('a file transfer', () => {
  test("is a workflow's task that moves the files which its script names, as text", async () => {
    const folder = scratchFolder({ 'in/a.csv': '1\r\n', 'in/b.csv': '2\r\n', 'in/c.txt': '', 'out/a.csv': 'old' });
    const fields = {
      HostDst: '|FARM|HOSTG',
      FileNameSrc: '*.csv',
      FileNameDst: `${folder}/out/*.csv`,
      OvOverwrite: 1,
      TextTypeText: 1,
      EraseSrcFileFlag: 1,
    };
    const copy = transfer(fields, `<SCRIPT><MSCRI>:PUT_ATT FT_SRC_FILE = "&amp;FROM#/*.csv"</MSCRI></SCRIPT>`);
    const objects = [copy, group('F', ['local']), workflow('FLOW', [task(1, 'COPY'), task(2, 'END', [1])])];
    const { run, stateOf, diagnostics } = await install(objects, { real: true });
    expect([stateOf('FLOW'), diagnostics.map(({ code }) => code)]).toEqual(['ready', ['assumed-form', 'assumed-form']]);
    expect((await run('FLOW', { from: join(folder, 'in') })).status).toBe('succeeded');
    expect(readdirSync(join(folder, 'in'))).toEqual(['c.txt']);
    expect(['a', 'b'].map((name) => readFileSync(join(folder, `out/${name}.csv`), 'utf8'))).toEqual(['1\n', '2\n']);
  });

  test('keeps a file that is there, fails, and runs its post-process', async () => {
    const folder = scratchFolder({ a: 'new', b: 'old' });
    const after = '<POST_SCRIPT><OSCRI>:PRINT code &amp;$RETURNCODE#</OSCRI></POST_SCRIPT>';
    const { run } = await install([transfer({ FileNameSrc: `${folder}/a`, FileNameDst: `${folder}/b` }, after)], {
      real: true,
    });
    expect(await run('COPY')).toMatchObject({
      status: 'failed',
      error: { message: expect.stringContaining('The transfer failed') },
      report: [expect.stringMatching(/^code 0*1$/)],
    });
    expect(readFileSync(join(folder, 'b'), 'utf8')).toBe('old');
  });
});

describe('an agent group', () => {
  test('gives a job the first of its agents that there is, and a script its members', async () => {
    const list = script(
      'LIST',
      ':SET &H# = PREP_PROCESS_AGENTGROUP(FARM)\n:SET &A# = GET_PROCESS_LINE(&H#, 1,, 1)\n:P &A#',
    );
    const { printed, stateOf } = await install([group('F', ['web*', 'LOCAL']), onFarm, list], { real: true });
    expect([stateOf('JOB'), await printed('JOB'), await printed('LIST')]).toEqual(['ready', ['on local'], ['local']]);
  });

  test('never fits the server itself by a pattern', async () => {
    const { failure } = await install([group('A', ['*']), onFarm], { real: true });
    expect(await failure('JOB')).toContain('No agent belongs to the group FARM');
  });

  test('that is unsupported gives no agent', async () => {
    const { failure, stateOf } = await install([group('A', ['local'], 'Role="DB"'), onFarm], { real: true });
    expect([stateOf('JOB'), await failure('JOB')]).toEqual(['blocked', expect.stringContaining('by name')]);
  });
});

test.each([
  ['OvAppend', transfer({ OvAppend: 1 })],
  ['rename', transfer({ FileNameSrc: '/in/*.csv', FileNameDst: '/out/*.bak' })],
  ['FT_SRC_CODE', transfer({}, '<SCRIPT><MSCRI>:PUT_ATT FT_SRC_CODE = X</MSCRI></SCRIPT>')],
  ['all:GROUP', group('X', ['a'])],
])('what would come out otherwise is unsupported: %s', async (cause, object) => {
  expect((await install([object])).causes).toMatchObject([
    { kind: 'unsupported', text: expect.stringContaining(cause) },
  ]);
});
