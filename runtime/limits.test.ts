import { execFile } from 'node:child_process';
import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../test/harness/back-ends.ts';
import { scratchFolder } from '../test/harness/support.ts';
import { packagePath } from './base/locations.ts';
import { openRuntime } from './index.ts';

// Each command has 256 MB of heap and 20 s of processor time, so a refusal that comes late or dear kills it.
const CAPPED = 'ulimit -t 20; exec "$@"';
const HEAP = '--max-old-space-size=256';

function capped(args, cwd, env = {}) {
  const command = ['-c', CAPPED, 'sh', process.execPath, HEAP, packagePath('bin/packrun.cjs'), ...args];
  const options = {
    cwd,
    maxBuffer: 2 ** 28,
    env: { ...process.env, PACKRUN_URL: '', PACKRUN_HOME: scratchFolder(), ...env },
  };
  return new Promise((resolve) => {
    execFile('sh', command, options, (error, stdout, stderr) =>
      resolve({ code: error?.signal ?? error?.code ?? 0, said: stdout + stderr }),
    );
  });
}

const nested = (open, close, depth, core = '') => open.repeat(depth) + core + close.repeat(depth);
const lines = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('\n');
const oneState = (state, more) =>
  JSON.stringify({ ...more, StartAt: 'A', States: { A: { Type: 'Pass', End: true, ...state } } });
const jsonata = (expression) => oneState({ Output: `{% ${expression} %}` }, { QueryLanguage: 'JSONata' });
const model = (inner) =>
  `<definitions xmlns="http://www.omg.org/spec/BPMN/20100524/MODEL" xmlns:zeebe="http://camunda.org/schema/zeebe/1.0" id="d"><process id="p" isExecutable="true">${inner}</process></definitions>`;
const feel = (expression) =>
  model(
    `<startEvent id="s"/><sequenceFlow id="f" sourceRef="s" targetRef="t"/><scriptTask id="t"><extensionElements><zeebe:script expression="=${expression}" resultVariable="v"/></extensionElements></scriptTask>`,
  );

/** The file, its content, and words of the refusal. */
const CHECKED = [
  ['long.asl.yaml', () => `Comment: [${'1,'.repeat(2_000_000)}]`, 'over 2000000 characters'],
  ['long.objects.json', () => `[${'{},'.repeat(1_000_000)}{}]`, 'over 2000000 characters'],
  ['long.uc4', () => ':PRINT 1\n'.repeat(2_000_000), 'over 10000000 characters'],
  ['long.bpmn', () => model('<task/>'.repeat(2_000_000)), 'over 10000000 characters'],
  ['deep.asl.json', () => nested('[', ']', 500_000), 'nested more than 200'],
  ['deep.asl.yaml', () => nested('[', ']', 500_000), 'nested more than 200'],
  ['deep.bpmn', () => model(nested('<subProcess>', '</subProcess>', 100_000)), 'nested more than 200'],
  [
    'aliases.asl.yaml',
    () => `a0: &a0 [1, 1]\n${lines(60, (n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`)}`,
    'Aliases stand for more',
  ],
  [
    'entities.bpmn',
    () => `<!DOCTYPE d [<!ENTITY a "aa">${lines(40, (n) => `<!ENTITY a${n} "&a;&a;">`)}]>${model('')}`,
    'DOCTYPE',
  ],
  ['path.asl.json', () => oneState({ InputPath: `$[?(${nested('(', ')', 200_000, '@.a')})]` }), 'nested'],
  ['call.asl.json', () => oneState({ Parameters: { 'a.$': nested('States.Array(', ')', 100_000) } }), 'nested'],
  ['jsonata.asl.json', () => jsonata(nested('(', ')', 200_000, '1')), 'nested'],
  ['feel.bpmn', () => feel(nested('(', ')', 200_000, '1')), 'longer than 20000'],
  ['brackets.uc4', () => `:SET &A# = ${nested('(', ')', 200_000, '1')}`, 'nested'],
  ['self.uc4', () => ':INC SELF', 'without end'],
  ['dense.asl.yaml', () => `Comment: [${'1,'.repeat(900_000)}]`, 'over 400000 tokens'],
  [
    'large.objects.json',
    () =>
      JSON.stringify([{ kind: 'calendar', name: 'c', title: 'x'.repeat(300_000), days: { a: { weekly: ['mon'] } } }]),
    'over 250000 bytes',
  ],
  ['bomb.zip', () => zipSync({ 'manifest.json': new Uint8Array(260e6 * 1.05) }, { level: 1 }), '250 MB'],
];

const LOOP = {
  StartAt: 'A',
  States: {
    A: { Type: 'Choice', Choices: [{ Variable: '$', IsNull: true, Next: 'B' }], Default: 'A' },
    B: { Type: 'Succeed' },
  },
};

const RUN = [
  ['loop.asl.json', () => JSON.stringify(LOOP), 'BudgetExceeded'],
  ['spin.asl.json', () => jsonata('($f := function($n) { $f($n + 1) }; $f(0))'), 'ExpressionBudgetExceeded'],
  ['recursion.asl.json', () => jsonata('($f := function($n) { 1 + $f($n) }; $f(0))'), 'ExpressionBudgetExceeded'],
  [
    'doubling.asl.json',
    () => jsonata('$reduce([1..40], function($s, $n) { $s & $s }, "x")'),
    'ExpressionBudgetExceeded',
  ],
  ['range.bpmn', () => feel('for i in 1..1000000000 return i'), 'ExpressionBudgetExceeded'],
  ['doubling.uc4', () => ':SET &A# = "x"\n:WHILE 1 = 1\n:SET &A# = "&A#&A#"\n:ENDWHILE', 'characters'],
  ['array.uc4', () => ':DEFINE &A#, string, 100000000', '99'],
];

describe.concurrent('past a limit comes a refusal that names it', () => {
  test.each(CHECKED)('check %s', async (file, content, words) => {
    const { code, said } = await capped(['check', file], scratchFolder({ [file]: content() }));
    expect([code, said.slice(0, 2000)]).toEqual([2, expect.stringContaining(words)]);
  });

  test.each(RUN)('run %s', async (file, content, words) => {
    const budgets = { PACKRUN_TRANSITION_BUDGET: '100000', PACKRUN_EXPRESSION_BUDGET: '1000000' };
    const { code, said } = await capped(['run', file], scratchFolder({ [file]: content() }), budgets);
    expect([[1, 2].includes(code), said.slice(0, 2000)]).toEqual([true, expect.stringContaining(words)]);
  });

  test.each([
    [['check', 'huge.uc4'], 'over 128 MB'],
    [['-r', 'HalloAction', 'yourname=@/dev/zero'], 'over 128 MB'],
    [['run', 'HalloAction', '--input', '@huge.uc4'], 'over 128 MB'],
    [['run', 'verify-archive', '--input', '@deep.json'], 'nested more than 500'],
    [['secrets', 'set', 'key', '--file', 'deep.json'], '65536 bytes'],
  ])('%j', async (args, words) => {
    const cwd = scratchFolder({ 'huge.uc4': '', 'deep.json': nested('[', ']', 500_000) });
    truncateSync(join(cwd, 'huge.uc4'), 2 ** 33);
    expect(await capped(args, cwd)).toEqual({ code: 2, said: expect.stringContaining(words) });
  });
});

test('a file with an error on each of many lines is reported whole', async () => {
  const text = `{"StartAt":"s0","States":{\n${lines(20_000, (n) => `"s${n}":{"Type":"Pass","Next":"t${n}"},`)}"z":{"Type":"Fail"}}}`;
  const { code, said } = await capped(['check', 'a.asl.json'], scratchFolder({ 'a.asl.json': text }));
  expect([code, said.slice(-100)]).toEqual([2, expect.stringContaining('20000 errors')]);
});

test('names of the greatest length, in characters of four bytes, fit every key of the store', async () => {
  const name = '😀'.repeat(200);
  const home = scratchFolder();
  const runtime = await openRuntime({ home });
  onTestFinished(() => runtime.close());
  const objects = [
    { kind: 'variable', name },
    { kind: 'sync', name, mutex: true },
    { kind: 'settings', name, sync: [{ name }] },
  ];
  const definitions = [
    { file: `${name}.asl.json`, text: oneState({}) },
    { file: 'a.objects.json', text: JSON.stringify(objects) },
  ];
  expect((await runtime.install({ definitions })).diagnostics).toEqual([]);
  await runtime.secrets.set(name, 'value');
  await runtime.variables.put({ name, key: '😀'.repeat(125), value: 'value' });
  await runtime.start(name, {}, { waitSeconds: 100, idempotencyKey: name });
  await runtime.close();

  const again = await openRuntime({ home });
  onTestFinished(() => again.close());
  expect((await again.runtimes(name)).count).toBe(1);
});

test('a server refuses a body without an end, on each route that takes one, and goes on', async () => {
  const server = await startServer({ env: { NODE_OPTIONS: HEAP } });
  onTestFinished(() => server.stop());
  const megabyte = new Uint8Array(2 ** 20).fill(32);
  const authorizations = {
    'v1/runs': `Bearer ${server.token}`,
    'ae/api/v1/0/scripts': `Basic ${btoa(`a:${server.token}`)}`,
    'v1/hooks/default/a': '',
    'tasks/default/a': '',
  };
  for (const [path, authorization] of Object.entries(authorizations)) {
    let sent = 0;
    const body = new ReadableStream({ pull: (stream) => (++sent > 1000 ? stream.close() : stream.enqueue(megabyte)) });
    // The server may hang up before this side has read its answer.
    const status = await fetch(server.url + path, {
      method: 'POST',
      headers: { authorization },
      body,
      duplex: 'half',
    }).then(
      ({ status }) => status,
      () => 413,
    );
    expect([path, status, sent < 200]).toEqual([path, 413, true]);
  }
  expect((await fetch(`${server.url}health`)).status).toBe(200);
});
