import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { PROBE_PACK, loop, sequence, task } from '../../../test/cloud/workloads.ts';
import { cli, homeWithSharedBuilds, scratchFolder } from '../../../test/harness/support.ts';

const home = homeWithSharedBuilds();
const packrun = (...args) => cli(args, { home });
const fileOf = (definition, name = 'flow.asl.json') =>
  join(
    scratchFolder({ [name]: typeof definition === 'string' ? definition : JSON.stringify(definition, null, 2) }),
    name,
  );
const greet = task('HalloAction', { Parameters: { 'yourname.$': '$.name' } });

test('the result goes to stdout and the progress to stderr', async () => {
  const { code, stdout, stderr } = await packrun('run', fileOf(sequence(greet)), 'name=A=B');
  expect([code, JSON.parse(stdout)]).toEqual([0, { greeting: 'Hallo A=B' }]);
  expect(stderr).toMatch(/^flow \(run \w+\)\n[^]*✓ Step1 [^]*flow succeeded in/);
});

test('a run that fails exits 1, and can be shown and listed', async () => {
  const { code, stdout, stderr } = await packrun('run', 'Refuse', '--pack', PROBE_PACK, '--json');
  const { runId, ...run } = JSON.parse(stdout);
  expect([code, run]).toMatchObject([1, { status: 'failed', error: { name: 'OutOfStock' }, returnCode: 1 }]);
  expect(stderr).toContain('Nothing is left.');
  expect((await packrun('runs', 'show', runId)).stdout).toMatch(/Status +failed[^]*About to refuse/);
  expect((await packrun('runs', 'list', '--status', 'failed')).stdout).toContain(runId);
  expect((await packrun('stats', 'Refuse', '--json')).stdout).toMatch(/"count": ?1/);
});

test('--detach only stores the run, and runs wait prints what run would have', async () => {
  const runId = (await packrun('run', 'HalloAction', 'yourname=Max', '--detach')).stdout.trim();
  expect(JSON.parse((await packrun('runs', 'show', runId, '--json')).stdout).status).toBe('queued');
  const following = packrun('runs', 'show', runId, '--follow');
  const waited = await packrun('runs', 'wait', runId);
  expect(waited.stdout).toBe((await packrun('run', 'HalloAction', 'yourname=Max')).stdout);
  expect((await following).stdout).toMatch(/Status +succeeded/);
});

test('a runaway loop stops at the budget', async () => {
  const env = { PACKRUN_TRANSITION_BUDGET: '50' };
  const args = ['run', fileOf(loop(1e9)), '--input', '{"count":0}', '--pack', PROBE_PACK, '--json'];
  const { code, stdout } = await cli(args, { home, env });
  expect([code, JSON.parse(stdout).error]).toEqual([
    1,
    { name: 'Packrun.BudgetExceeded', message: expect.stringContaining('PACKRUN_TRANSITION_BUDGET') },
  ]);
});

describe('exits 2 and stores no run', () => {
  test.each([
    [['run', 'HaloAction'], 'HalloAction'],
    [['run', 'HalloAction', 'times=abc', 'colour=red'], /(?=[^]*yourname)(?=[^]*times)(?=[^]*colour)/],
    [['run', 'HalloAction', '--input', '{'], '--input'],
    [['run', 'missing.asl.json'], 'missing.asl.json'],
    [['run', fileOf('{\n  "StartAt": ,\n}')], 'flow.asl.json:2:'],
    [['run', fileOf(sequence({ Type: 'Task', Resource: 'arn:aws:states:::eks:call' }))], 'unsupported'],
    [['runs', 'show', 'nosuchrun'], 'There is no run'],
    [['runs', 'list', '--status', 'done'], 'succeeded'],
    [['packs', 'remove', 'hello'], 'built in'],
  ])('%j', async (args, cause) => {
    const empty = scratchFolder();
    const { code, stdout, stderr } = await cli(args, { home: empty });
    expect([code, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(cause);
    expect((await cli(['runs', 'list', '--json'], { home: empty })).stdout.trim()).toBe('[]');
  });
});

test.each([
  ['run list', 'named "list". Did you mean "packrun runs list"?'],
  ['run list --status failed', 'Did you mean "packrun runs list"?'],
  ['run show abc', 'Did you mean "packrun runs show"?'],
  ['schedules remove tock', `'remove'. Did you mean "packrun objects remove schedule tock"?`],
  ['vars set builds main 1', '"packrun vars create"'],
  ['secrets remove x', '"x". "packrun secrets list" lists them.'],
  ['objects remove variable x', '"x". "packrun objects list variable" lists them.'],
])('%s names the command that helps', async (args, remedy) => {
  expect(await packrun(...args.split(' '))).toMatchObject({ code: 2, stderr: expect.stringContaining(remedy) });
});

test('a definition runs although a command under runs has its name', async () => {
  await packrun('install', fileOf(sequence(greet), 'restart.asl.json'));
  expect((await packrun('run', 'restart', 'name=Ada')).code).toBe(0);
});

test('check prints the place and an excerpt, and only an error stops an install', async () => {
  const wrong = fileOf(sequence(task('HalloAction', { Parameters: { yourname: 'Max', time: 2 } })));
  const checked = await packrun('check', wrong);
  expect(checked.code).toBe(2);
  expect(checked.stdout + checked.stderr).toMatch(
    /flow\.asl\.json:9:\d+: error: .*times.*\n +9 \| +"time": 2\n +\| +\^/,
  );
  expect((await packrun('install', wrong)).code).toBe(2);
  expect((await packrun('run', 'flow')).stderr).toContain('no action or definition');

  const installed = await packrun('install', fileOf(sequence(greet)), '--json');
  expect(JSON.parse(installed.stdout)).toEqual({ objects: [{ name: 'flow', kind: 'workflow' }], diagnostics: [] });
  expect(JSON.parse((await packrun('run', 'flow', 'name=Ada')).stdout)).toEqual({ greeting: 'Hallo Ada' });
});
