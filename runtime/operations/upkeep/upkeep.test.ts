import { createHash } from 'node:crypto';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startBackEnd, startServer } from '../../../scripts/back-ends.ts';
import { PROBE_PACK, sequence, task } from '../../../scripts/cloud/workloads.ts';
import { cli, eventually, scratchFolder } from '../../../scripts/test-support.ts';
import { RemoteClient } from '../../api/remote-client.ts';
import { openEmbeddedPlatform } from '../../platform/embedded/index.ts';

const SECRET = 'a-secret-that-moves';
const PACKRUN_PASSPHRASE = 'correct horse battery';
const sha256 = (text) => createHash('sha256').update(text).digest('hex');
const signal = (name) => ({ Type: 'Task', Resource: `packrun:signal:${name}`, ResultPath: null });

const cwd = scratchFolder();
const packrun = (args, { env, ...options } = {}) => cli(args, { cwd, env: { PACKRUN_PASSPHRASE, ...env }, ...options });
const json = async (args, options) => JSON.parse((await packrun([...args, '--json'], options)).stdout);

let local;
let aws;
beforeAll(async () => {
  [local, aws] = await Promise.all(['embedded', 'aws'].map((kind) => startBackEnd(kind, { packs: [PROBE_PACK] })));
});
afterAll(() => Promise.all([local?.stop(), aws?.stop()]));

describe('a namespace', () => {
  let runId;
  let token;

  test('moves from a server to AWS and on to a data folder, with a run that goes on in each', async () => {
    const { client } = local;
    const logIn = (ResultPath) => task('LogIn', { Parameters: { password: { $secret: 'login' } }, ResultPath });
    const digest = task('Digest', { Parameters: { 'text.$': '$.noise.text' }, ResultPath: '$.noise.text' });
    const noise = task('Noise', { Parameters: { length: 2_000_000 }, ResultPath: '$.noise' });
    const text = JSON.stringify(sequence(noise, signal('one'), logIn('$.aws'), signal('two'), digest, logIn('$.home')));
    await client.secrets.set('login', SECRET);
    await client.install({ definitions: [{ file: 'travel.asl.json', text }] });
    ({ token } = await client.tokens.create({ user: 'ada', role: 'operator' }));
    ({ runId } = await client.start('travel'));
    const waitsFor = (at, name) => eventually(async () => (await at.getRun(runId)).currentSteps[0]?.signal === name);
    await waitsFor(client, 'one');

    expect(await json(['backup', 'first'], local)).toMatchObject({ namespace: 'default', isConsistent: true });
    expect(readFileSync(join(cwd, 'first'), 'latin1')).not.toMatch(/travel|a-secret/);
    expect(await packrun(['restore', 'first'], aws)).toMatchObject({ code: 0 });
    const onAws = new RemoteClient(aws.url, token);
    await onAws.signal(runId, 'one');
    await waitsFor(onAws, 'two');
    await aws.cloud.quiet();

    expect(await json(['backup', 'second'], aws)).toMatchObject({ isConsistent: true });
    const home = scratchFolder();
    expect(await packrun(['restore', 'second'], { home })).toMatchObject({ code: 0 });
    expect((await packrun(['-r', 'Increment', 'count=1'], { home })).stdout).toContain('COUNT="2"');
    const { output } = await json(['runs', 'signal', runId, 'two', '--wait'], { home });
    const hash = sha256(SECRET);
    expect(output).toMatchObject({ aws: { hash }, home: { hash }, noise: { text: { hash: output.noise.hash } } });
  });

  test('is restored only where it is not in use, and only from a whole file with its passphrase', async () => {
    const whole = readFileSync(join(cwd, 'first'));
    writeFileSync(join(cwd, 'cut'), whole.subarray(0, -40));
    writeFileSync(join(cwd, 'newer'), '{"packrunBackup":2}\n');
    writeFileSync(join(cwd, 'other'), 'PK');
    const home = scratchFolder();
    const refusals = [
      [['restore', 'cut'], { home }, 'cut short'],
      [['restore', 'newer'], { home }, 'newer packrun'],
      [['restore', 'other'], { home }, 'not a backup'],
      [['restore', 'first'], { home, env: { PACKRUN_PASSPHRASE: 'another passphrase' } }, 'passphrase is wrong'],
      [['backup', 'first'], local, 'exists'],
      [['backup', 'third'], { env: { PACKRUN_PASSPHRASE: '' } }, 'Set PACKRUN_PASSPHRASE'],
      [['backup', 'nowhere/third'], local, 'cannot be written'],
    ];
    expect(await packrun(['restore', 'first'], local)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('in use here'),
    });
    for (const [args, options, words] of refusals) {
      expect(await packrun(args, options)).toMatchObject({ code: 2, stderr: expect.stringContaining(words) });
    }
    expect(await json(['runs', 'list'], { home })).toEqual([]);
  });

  test('whose restore broke off takes the same backup again', async () => {
    const home = scratchFolder();
    // A file in the place of the blobs' folder makes the restore fail after its items.
    writeFileSync(join(home, 'blobs'), '');
    expect((await packrun(['restore', 'first'], { home })).code).not.toBe(0);
    rmSync(join(home, 'blobs'));
    expect((await packrun(['restore', 'second'], { home })).stderr).toContain('is in use here');
    expect((await packrun(['restore', 'first'], { home })).code).toBe(0);
    expect((await json(['runs', 'show', runId], { home })).currentSteps).toMatchObject([{ signal: 'one' }]);
  });
});

test("a walk of a data folder shows one moment, and only its namespace's items", async () => {
  const platform = openEmbeddedPlatform(scratchFolder());
  onTestFinished(() => platform.close());
  const put = (partition, key, value) => platform.store.put({ partition, key, value });
  const keys = Array.from({ length: 120 }, (_, index) => String(1000 + index));
  await Promise.all(
    ['a-b/x', 'a/x', 'a0/x'].flatMap((partition) => keys.map((key) => put(partition, key, 'old'.repeat(10_000)))),
  );
  const seen = [];
  let pages = 0;
  for (let cursor; pages++ === 0 || cursor;) {
    const page = await platform.inventory.items('a', cursor);
    seen.push(...page.items.map(({ partition, key, value }) => `${partition} ${key} ${value.slice(0, 3)}`));
    await Promise.all([put('a/x', '1119', 'new'), put('a/y', 'added', 'new')]);
    ({ cursor } = page);
  }
  expect(pages).toBeGreaterThan(2);
  expect(seen).toEqual(keys.map((key) => `a/x ${key} old`));
});

describe.each(['embedded', 'aws'])('%s', (kind) => {
  const backEnd = () => (kind === 'aws' ? aws : local);

  test('the audit log says who did what and what was refused, and holds no value', async () => {
    const { client, url, env } = backEnd();
    const { token } = await client.tokens.create({ user: 'bob', role: 'author' });
    const bob = new RemoteClient(url, token);
    await bob.secrets.set('audited', 'value-not-to-be-logged');
    const { runId } = await bob.start('Increment', { count: 1 }, { waitSeconds: 100 });
    await bob.cancel(runId, 'too late').catch(() => undefined);
    await bob.install({ definitions: [{ file: 'broken.asl.json', text: '{' }] });

    const first = await packrun(['audit', '--user', 'bob', '--limit', '3', '--json'], { env });
    const rest = await json(['audit', '--user', 'bob', '--cursor', /--cursor (\S+)/.exec(first.stderr)[1]], { env });
    expect([...JSON.parse(first.stdout), ...rest].map(({ at: _, ...entry }) => entry)).toEqual([
      { user: 'bob', operation: 'install', subject: 'broken.asl.json', refused: 'invalid' },
      { user: 'bob', operation: 'cancel', subject: runId, detail: 'too late', refused: 'conflict' },
      { user: 'bob', operation: 'start', subject: runId, detail: 'Increment' },
      { user: 'bob', operation: 'secrets.set', subject: 'audited' },
    ]);
    expect((await packrun(['audit'], { env })).stdout).toMatch(/admin +tokens\.create +bob +role "author"/);
  });

  test('the doctor finds nothing wrong, and then a token that is about to expire', async () => {
    const { client, env } = backEnd();
    expect(await packrun(['doctor'], { env })).toMatchObject({ code: 0, stdout: expect.not.stringContaining('✗') });
    await client.tokens.create({ user: 'brief', role: 'viewer', expiresIn: '1d' });
    expect(await packrun(['doctor'], { env })).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/✗ tokens\n.*brief/),
    });
  });
});

test('the doctor names dead letters on AWS, and a server that is away', async () => {
  await aws.cloud.sqs.on(aws.cloud.deadLetters, 'SendMessage', { MessageBody: 'poison' });
  expect((await packrun(['doctor'], aws)).stdout).toMatch(/✗ back end\n.*handled: 1/);
  const server = await startServer();
  await server.stop();
  expect((await packrun(['doctor'], { env: { PACKRUN_URL: server.url } })).stdout).toMatch(
    /✗ server\n.*does not answer/,
  );
});

test('a change on a data folder is in its audit log, and its doctor names a lost key and runs that nothing drives', async () => {
  const home = scratchFolder();
  await packrun(['secrets', 'set', 'key'], { home, stdin: 'value' });
  expect(await json(['audit'], { home })).toMatchObject([{ operation: 'secrets.set', subject: 'key' }]);

  const platform = openEmbeddedPlatform(home);
  await platform.store.put({
    partition: 'default/run/stalled',
    key: 'due/1/a',
    value: '',
    dueAt: Date.now() - 600_000,
  });
  platform.close();
  writeFileSync(join(home, 'master.key'), Buffer.alloc(32));
  chmodSync(home, 0o755);
  const { findings } = await json(['doctor'], { home });
  expect(findings.filter(({ faults }) => faults.length > 0)).toEqual([
    { check: 'keys', faults: [expect.stringContaining('master.key')] },
    { check: 'back end', faults: expect.arrayContaining([expect.stringContaining('chmod 700')]) },
    { check: 'driver', faults: [expect.stringContaining('stalled')] },
  ]);
});
