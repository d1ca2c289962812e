import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { runTask, startJob } from '../../../test/harness/agents.ts';
import { startBackEnd } from '../../../test/harness/back-ends.ts';
import { cli, eventually, scratchFolder, startCli } from '../../../test/harness/support.ts';

let backEnd, client;
beforeAll(async () => {
  backEnd = await startBackEnd('embedded');
  ({ client } = backEnd);
});
afterAll(() => backEnd?.stop());

const run = (script, fields = {}, input = {}) => startJob(client, { script, ...fields }, input, 100);
const bash = (lines, fields = {}) => run(lines.join('\n'), { shell: 'bash', ...fields });
const packrun = (args, stdin) => cli(args, { env: backEnd.env, stdin });
const isAlive = (pid) => /^[^Z]/.test(spawnSync('ps', ['-o', 'stat=', '-p', pid], { encoding: 'utf8' }).stdout);

describe('a job', () => {
  test('gets its declared inputs as variables, and never as code', async () => {
    const folder = scratchFolder();
    const text = '$(touch ran); `touch ran` "\' \\';
    const inputs = { TEXT: null, COUNT: 2, WHERE: null };
    const script = 'printf "%s\\n" "$TEXT" "$COUNT" "${OTHER-unset}" "$PWD"';
    const { report } = await run(script, { inputs, folder: '$WHERE' }, { TEXT: text, WHERE: folder, OTHER: 'x' });
    expect(report).toEqual([expect.stringContaining('no input "OTHER"'), text, '2', 'unset', folder]);
    expect(readdirSync(folder)).toEqual([]);
    expect((await run(script, { inputs })).error.message).toMatch(/"TEXT" is missing.*"WHERE" is missing/);
  });

  test('runs in any interpreter, with both streams in their order', async () => {
    const node = await run('console.log(6 * 7)', { interpreter: [process.execPath] });
    const shell = await run('echo 1\r\necho 2 > /dev/stderr\r\necho 3; echo 4 >&2; printf 5');
    expect([node.report, shell.report]).toEqual([['42'], ['1', '2', '3', '4', '5']]);
  });

  test.each([
    ['exit 4', {}, 'failed', 4],
    ['exit 4', { maxReturnCode: 4 }, 'succeeded', 4],
    ['kill -9 $$', {}, 'failed', 137],
    ['sleep 600', { timeout: '100ms' }, 'timed_out', 143],
  ])('"%s" with %j has %s', async (script, fields, status, returnCode) => {
    expect(await run(script, fields)).toMatchObject({ status, returnCode });
  });

  test.each([
    [{ folder: '/no/such/folder' }, 'working folder /no/such/folder does not exist'],
    [{ interpreter: ['no-such-program'] }, 'no program "no-such-program"'],
    [{ user: 'no-such-user' }, 'no-such-user'],
  ])('with %j does not start', async (fields, cause) => {
    expect((await run(':', fields)).error).toEqual({
      name: 'Packrun.JobNotStarted',
      message: expect.stringContaining(cause),
      step: 'test',
    });
  });

  test('runs as another user only if the agent is root', async () => {
    const { report, error } = await run('id -un; echo x > own; echo A=1 >> "$PACKRUN_VARIABLES"', { user: 'nobody' });
    expect(error?.message ?? report[0]).toMatch(process.getuid() === 0 ? /^nobody$/ : /only root can change/);
  });

  test('sets run variables', async () => {
    const { runId, output } = await run('printf "A=1=2\\nB<<END\\nx\\ny\\nEND\\n" >> "$PACKRUN_VARIABLES"');
    expect([output.variables, await client.variables.ofRun(runId)]).toEqual(Array(2).fill({ A: '1=2', B: 'x\ny' }));
    expect((await run('echo oops >> "$PACKRUN_VARIABLES"')).error.message).toContain('Line 1 of $PACKRUN_VARIABLES');
  });

  test('is cancelled with its whole tree, even with what ignores SIGTERM or has left', async () => {
    const folder = scratchFolder();
    const script = [
      'sleep 600 & echo $! >> pids',
      '(trap "" TERM; exec sleep 600) & echo $! >> pids',
      ...(process.platform === 'linux' ? [`(setsid sh -c 'echo $$ >> pids; exec sleep 600' &)`] : ['echo $$ >> pids']),
      'echo started; wait',
    ];
    const { runId } = await startJob(client, { script: script.join('\n'), folder });
    const pids = () =>
      existsSync(join(folder, 'pids')) ? readFileSync(join(folder, 'pids'), 'utf8').trim().split('\n') : [];
    await eventually(() => pids().length === 3);
    expect(pids().filter(isAlive)).toHaveLength(3);
    await client.cancel(runId);
    await eventually(() => !pids().some(isAlive));
    await eventually(async () => (await client.agents.report(runId, '1.0')).lines.includes('started'));
  });

  test('goes on when the process that started it is killed, and is not started again', async () => {
    const [home, cwd] = [scratchFolder(), scratchFolder()];
    const script = 'echo started >> notes; until [ -e open ]; do sleep 0.05; done; echo done';
    writeFileSync(join(cwd, 'a.job.json'), JSON.stringify({ script, folder: cwd }));
    const { child, output, ended } = startCli(['run', 'a.job.json'], { home, cwd });
    const runId = await eventually(() => existsSync(join(cwd, 'notes')) && /\(run (\w+)\)/.exec(output.stderr)?.[1]);
    child.kill('SIGKILL');
    await ended;
    writeFileSync(join(cwd, 'open'), '');
    expect(JSON.parse((await cli(['runs', 'wait', runId, '--json'], { home })).stdout).report).toEqual(['done']);
    expect(readFileSync(join(cwd, 'notes'), 'utf8')).toBe('started\n');
  });

  test('is lost if its supervisor dies', async () => {
    expect((await run('kill -9 $PPID; sleep 600')).error.name).toBe('Packrun.Lost');
    expect((await run(':')).status).toBe('succeeded');
  });
});

describe('a report', () => {
  test('keeps what is not UTF-8 readable', async () => {
    const { report } = await run(String.raw`printf 'Gr\374\337e \200\nGr\303\274\303\237e\nw\0i\0d\0e\0\n'`);
    expect(report).toEqual(['Grüße €', 'Grüße', 'wide']);
  });

  test('is stored whole, and read in pages', async () => {
    const { runId, report, output } = await run('seq 400000');
    expect([report.length, report[0], output.report.lines]).toEqual([
      201,
      expect.stringContaining('399800 earlier'),
      400_000,
    ]);
    const { stdout } = await packrun(['runs', 'report', runId]);
    expect(stdout === Array.from({ length: 400_000 }, (_, index) => `${index + 1}\n`).join('')).toBe(true);
    const page = await runTask(client, 'report:read', { report: { runId }, filter: '?9999?', limit: 11 });
    expect(page.output).toEqual({ lines: expect.arrayContaining(['199990', '299990']), cursor: expect.any(String) });
  });

  test('ends at its cap, and the job goes on', async () => {
    const { report, returnCode } = await run('seq 100000; exit 3', { maxReportBytes: 7 });
    expect([returnCode, report]).toEqual([3, ['1', '2', '3', expect.stringContaining('cap of 7 bytes')]]);
  });

  test('holds no secret, however it is printed or typed, and neither does the data folder', async () => {
    const secret = 'correct-horse-battery';
    await client.secrets.set('pass', secret);
    const { report, output } = await bash(
      [
        'printf %s "${PASS:0:8}"; sleep 0.1; echo "${PASS:8}"',
        'echo "COPY=$PASS" >> "$PACKRUN_VARIABLES"',
        'UC4_AUTO_ANSWER_TRACELEVEL 1; UC4_AUTO_ANSWER "Key:" "$PASS"; read -p "Key: " key; echo "${#key}"',
      ],
      { env: { PASS: { $secret: 'pass' } } },
    );
    expect(report).toEqual(['***', '*** Pattern checked: "Key:", matched, answer generated: "***"', 'Key: ***', '21']);
    expect(output.variables).toEqual({ COPY: '***' });
    const files = readdirSync(backEnd.server.home, { recursive: true }).map((name) => join(backEnd.server.home, name));
    const texts = files
      .filter((file) => statSync(file, { throwIfNoEntry: false })?.isFile())
      .map((file) => readFileSync(file, 'latin1'));
    expect([texts.some((text) => text.includes('Key: ***')), texts.some((text) => text.includes(secret))]).toEqual([
      true,
      false,
    ]);
  });
});

describe('automatic answers', () => {
  const ASK = 'ask() { read -p "$1" answer && echo "got $answer" || echo "got EOF"; }';
  const answersIn = ({ report }) => report.filter((line) => line.startsWith('got ')).map((line) => line.slice(4));

  test('rm -i is answered from sh', async () => {
    const folder = scratchFolder({ 'a.tmp': '', 'b.log': '' });
    await run('UC4_AUTO_ANSWER "*.tmp*\\?" y\nUC4_AUTO_ANSWER "*" n\nrm -i a.tmp b.log', { folder });
    expect(readdirSync(folder)).toEqual(['b.log']);
  });

  test('each level traces the search as Automic documents it', async () => {
    const { report } = await bash([
      'program() { read -p "This is a prompt>" answer; echo "Answer to the prompt received: $answer"; }',
      ...['no prompt', 'a prompt', 'what', 'nothing'].map(
        (words, index) => `UC4_AUTO_ANSWER "*is ${words}*" "Answer ${index + 1}"`,
      ),
      'program',
      ...[1, 3, 2].map((level) => `UC4_AUTO_ANSWER_TRACELEVEL ${level}; program`),
    ]);
    const dialogue = ['This is a prompt>Answer 2', 'Answer to the prompt received: Answer 2'];
    const miss = '*** Pattern checked: "*is no prompt*", no match';
    const match = '*** Pattern checked: "*is a prompt*", matched, answer generated: "Answer 2"';
    expect(report).toEqual([...dialogue, match, ...dialogue, miss, match, ...dialogue, miss, ...dialogue]);
  });

  test('each is in effect from its line until a clean, and the first match wins', async () => {
    const ran = await bash([
      ASK,
      'ask "a: "',
      String.raw`UC4_AUTO_ANSWER '?:' first; UC4_AUTO_ANSWER 'a:' second; UC4_AUTO_ANSWER '\*\\\?' marks`,
      `UC4_AUTO_ANSWER 'end' '<EOF!>'; UC4_AUTO_ANSWER '*' rest`,
      String.raw`ask "a: "; ask '*\?'; ask 'x\y'; ask end`,
      'UC4_AUTO_ANSWER_CLEAN; ask "a: "; ask ""',
    ]);
    expect(answersIn(ran)).toEqual(['EOF', 'first', 'marks', 'rest', 'EOF', 'EOF', 'EOF']);
    expect(ran.report[0]).toBe('*** No answer for the prompt "a:", so it gets EOF');
  });

  test('the answer EOF needs no quotes', async () => {
    const ran = await bash([
      ASK,
      `UC4_AUTO_ANSWER "the end*" <EOF!>`,
      `UC4_AUTO_ANSWER '*' rest`,
      'ask "the end: "; ask x',
    ]);
    expect(answersIn(ran)).toEqual(['EOF', 'rest']);
  });

  test('a wrong call says what it takes', async () => {
    const { report } = await run('UC4_AUTO_ANSWER one; echo $?; UC4_AUTO_ANSWER_TRACELEVEL 4');
    expect(report).toEqual([
      expect.stringContaining('a pattern and an answer'),
      '2',
      expect.stringContaining('0 to 3'),
    ]);
  });

  test('a program with an event loop is answered or gets EOF, and one that is only slow gets nothing', async () => {
    const node = (code) => `"${process.execPath}" -e '${code}'`;
    const question = (text) =>
      node(
        `process.stdout.write("${text}"); process.stdin.on("data", (d) => process.exit(console.log("got " + String(d).trim()))).on("end", () => console.log("got EOF"))`,
      );
    const ran = await bash([
      ASK,
      'UC4_AUTO_ANSWER "Name*" Ada',
      'printf "Name is being looked up"; sleep 0.5; echo',
      'ask Other:',
      question('Name? '),
      question('Age? '),
    ]);
    expect(ran.report.join('\n').match(/got \w+/g)).toEqual(['got EOF', 'got Ada', 'got EOF']);
  });

  test('what a job prints to its terminal just before it ends is kept', async () => {
    const job = { interactive: true, script: 'seq 3000; echo last' };
    const runs = await Promise.all([1, 2, 3].map(() => startJob(client, job, {}, 100)));
    expect(runs.map(({ report }) => report.at(-1))).toEqual(['last', 'last', 'last']);
  });

  test('an interactive job asks an operator for the rest', async () => {
    const script = [ASK, 'UC4_AUTO_ANSWER Host: db', 'ask Host:; ask User:; ask Key:; ask More:'].join('\n');
    const { runId } = await startJob(client, { shell: 'bash', interactive: true, script });
    for (const { title, values, stdin } of [
      { title: 'User:', values: ['text=ada'] },
      { title: 'Key:', values: ['text=@-', 'secret=yes'], stdin: 'hunter22\n' },
      { title: 'More:', values: ['eof=yes'] },
    ]) {
      const { id } = await eventually(async () => (await client.tasks.list()).items.find((it) => it.title === title));
      expect((await packrun(['tasks', 'answer', runId, ...values], stdin)).code).toBe(0);
      await expect(client.tasks.answer(id, { text: 'again' })).rejects.toMatchObject({ code: 'not_found' });
    }
    expect(answersIn(await client.getRun(runId, { waitSeconds: 100 }))).toEqual(['db', 'ada', '***', 'EOF']);
    expect((await client.tasks.list()).items).toEqual([]);
  });
});

test('check names every fault of a job file, with its line', async () => {
  const text = 'scrpt: x\nagent: a b\ntimeout: soon\nfolder: $WHERE\nenv:\n  A-B: [1]\n';
  const { diagnostics } = await client.check({ definitions: [{ file: 'a.job.yaml', text }] });
  expect(diagnostics.map(({ line, message }) => `${line} ${message}`)).toEqual(
    [
      /^1 .*Did you mean "script"/,
      /^1 .*needs a "script"/,
      /^2 "agent" must/,
      /^3 "timeout" must/,
      /^4 .*no input "WHERE"/,
      /^6 "A-B" cannot/,
      /^6 The value/,
    ].map((it) => expect.stringMatching(it)),
  );
});
