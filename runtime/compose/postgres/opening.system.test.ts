import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { certificateIn } from '../../../packs/sql/fixtures/servers.ts';
import { PROBE_PACK, sequence, task } from '../../../test/cloud/workloads.ts';
import { startBackEnd, startServer } from '../../../test/harness/back-ends.ts';
import { freePort } from '../../../test/harness/packs.ts';
import {
  newDeployment,
  newMasterKey,
  POSTGRES,
  sql,
  startPostgres,
  unprivileged,
} from '../../../test/harness/postgres.ts';
import { cli, eventually, lacksProgram, scratchFolder } from '../../../test/harness/support.ts';
import { remoteClient } from '../../client/remote.ts';

const PGBOUNCER = '/usr/sbin/pgbouncer';
const HELLO = ['run', 'HalloAction', 'yourname=Max'];
const saying = (words) => ({ code: expect.toBeOneOf([1, 2]), stderr: expect.stringMatching(words) });

describe.skipIf(lacksProgram(POSTGRES))('opening PostgreSQL', () => {
  let postgres;
  const ask = (text) => sql(postgres.url, text);
  const schemas = async () => (await ask('SELECT nspname FROM pg_namespace ORDER BY 1')).map((it) => it.nspname);
  async function serve(env) {
    const server = await startServer({ env });
    onTestFinished(() => server.stop('SIGKILL'));
    return { ...server, client: remoteClient(server.url, server.token) };
  }

  beforeAll(async () => {
    postgres = await startPostgres();
    await ask("CREATE ROLE guest LOGIN PASSWORD 'right'");
    const rules = 'host all guest 127.0.0.1/32 scram-sha-256\nhost all all 127.0.0.1/32 trust\n';
    writeFileSync(join(postgres.folder, 'pg_hba.conf'), rules);
    await ask('SELECT pg_reload_conf()');
  });
  afterAll(() => postgres.stop());

  test('a wrong URL and missing rights each get their own message, and change nothing', async () => {
    const { PACKRUN_MASTER_KEY } = newDeployment(postgres.url).env;
    const before = await schemas();
    for (const [url, words] of [
      [`postgres://guest:hunter2@127.0.0.1:${await freePort()}/postgres`, 'cannot be reached .*ECONNREFUSED'],
      [postgres.url.replace(/postgres$/, 'absent'), 'absent does not exist'],
      [postgres.url.replace('admin', 'guest:hunter2'), 'refuses the login'],
      [postgres.url.replace('admin', 'guest'), 'refuses the login'],
      [postgres.url.replace('admin', 'guest:right'), 'denies a right .* grant it CREATE'],
      [`${postgres.url}?sslmode=verify-full`, 'offers no TLS'],
    ]) {
      const result = await cli(['serve', '--port', '0'], { env: { PACKRUN_DATABASE_URL: url, PACKRUN_MASTER_KEY } });
      expect(result).toMatchObject(saying(words));
      expect(result.stderr).not.toContain('hunter2');
    }
    expect(await cli(['doctor'], newDeployment(postgres.url))).toMatchObject(saying('holds nothing of packrun'));
    expect(await schemas()).toEqual(before);
  });

  test("a wrong master key, another's tables and a newer schema do so too", async () => {
    const { env, schema } = newDeployment(postgres.url);
    const home = scratchFolder();
    expect(await cli(HELLO, { env, home })).toMatchObject({ code: 0 });
    expect(existsSync(join(home, 'packrun.db'))).toBe(false);
    const contents = () => ask(`SELECT * FROM ${schema}.items ORDER BY partition, key`);
    const before = await contents();
    const run = (more) => cli(HELLO, { env: { ...env, ...more } });

    expect(await run({ PACKRUN_MASTER_KEY: newMasterKey() })).toMatchObject(saying('is not the master key'));
    const PACKRUN_DATABASE_URL = env.PACKRUN_DATABASE_URL.replace('admin', 'guest:right');
    expect(await run({ PACKRUN_DATABASE_URL })).toMatchObject(saying('denies this user rights on blobs, deployment'));
    await ask(`UPDATE ${schema}.deployment SET format = format + 1`);
    expect(await run()).toMatchObject(saying('is from a newer packrun'));
    expect(await contents()).toEqual(before);
  });

  test('a user who owns only a schema needs no other right', async () => {
    const { env, schema } = newDeployment(postgres.url.replace('admin', 'guest:right'));
    await ask(`CREATE SCHEMA ${schema} AUTHORIZATION guest`);
    expect(await cli(HELLO, { env })).toMatchObject({ code: 0 });
    expect(await cli(['doctor'], { env })).toMatchObject({ code: 0, stdout: expect.stringContaining('✓ database') });
  });

  test('TLS is verified, by authority and by name', async () => {
    const authority = join(scratchFolder({ 'ca.pem': certificateIn(postgres.folder) }), 'ca.pem');
    await ask('ALTER SYSTEM SET ssl = on');
    await ask('SELECT pg_reload_conf()');
    await eventually(async () => (await ask('SHOW ssl'))[0].ssl === 'on');
    const { env } = newDeployment(postgres.url);
    const run = (options) => cli(HELLO, { env: { ...env, PACKRUN_DATABASE_URL: env.PACKRUN_DATABASE_URL + options } });
    expect(await run('&sslmode=require')).toMatchObject(saying('not trusted .*self.signed'));
    expect(await run(`&sslrootcert=${authority}&host=localhost`)).toMatchObject(saying('not trusted .*localhost'));
    expect(await run(`&sslrootcert=${authority}`)).toMatchObject({ code: 0 });
  });

  test('a server with a master key and no URL does not start on a data folder', async () => {
    const env = { ...newDeployment(postgres.url).env, PACKRUN_DATABASE_URL: '' };
    expect(await cli(['serve', '--port', '0'], { env })).toMatchObject(saying('PACKRUN_DATABASE_URL is empty'));
  });

  test('the master key is rotated while a server runs, and no job sees it', async () => {
    const { env } = newDeployment(postgres.url);
    const [old, fresh] = [env.PACKRUN_MASTER_KEY, newMasterKey()];
    const withKey = (PACKRUN_MASTER_KEY) => ({ ...env, PACKRUN_MASTER_KEY });
    const PACKRUN_MASTER_KEY_FILE = join(scratchFolder({ keys: `${fresh}\n${old}\n` }), 'keys');
    const both = { ...withKey(''), PACKRUN_MASTER_KEY_FILE };
    const logIn = (options) => cli(['run', 'LogIn', '--secret', 'password=db'], options);
    await cli(['install', PROBE_PACK], { env });
    await cli(['secrets', 'set', 'db'], { env, stdin: 'correct horse' });
    const expected = (await logIn({ env })).stdout;

    const first = await serve(env);
    expect(await cli(['rotate-key'], { env })).toMatchObject(saying('only one master key'));
    expect(await cli(['rotate-key'], { env: both })).toMatchObject(saying('servers lack the new key'));
    await first.stop();
    expect(await cli(['rotate-key'], { env: withKey(`${old},${fresh}`) })).toMatchObject(saying('master key already'));
    const { client } = await serve(both);
    expect(JSON.parse((await cli(['rotate-key', '--json'], { env: both })).stdout).rewrapped).toBeGreaterThan(0);
    expect((await client.admin.audit({ limit: 1 })).items).toMatchObject([{ operation: 'rotateKey' }]);

    // Its ticket takes a key that the server makes only now.
    const job = { file: 'env.job.json', text: JSON.stringify({ script: 'env' }) };
    const { report } = await client.start(job, {}, { waitSeconds: 60 });
    expect(report.join()).toContain('PACKRUN_HOME=');
    expect(report.join()).not.toMatch(/PACKRUN_(MASTER|DATABASE)/);
    expect(await logIn({ env: withKey(fresh) })).toMatchObject({ code: 0, stdout: expected });
    expect(await cli(['doctor'], { env: withKey(fresh) })).toMatchObject({ code: 0 });
    expect(await logIn({ env })).toMatchObject(saying('is not the master key'));
  });

  test.skipIf(lacksProgram(PGBOUNCER)).each(['session', 'transaction'])('PgBouncer pools by %s', async (mode) => {
    const [port, user] = [await freePort(), unprivileged()];
    const file = join(postgres.folder, `${mode}.ini`);
    const settings = `listen_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =\nauth_type = any\npool_mode = ${mode}`;
    const pool = `default_pool_size = ${mode === 'session' ? 20 : 2}`;
    const target = `host=127.0.0.1 port=${new URL(postgres.url).port} user=admin`;
    writeFileSync(file, `[databases]\npostgres = ${target}\n[pgbouncer]\n${settings}\n${pool}\n`);
    if (user) chownSync(file, user.uid, user.gid);
    const bouncer = spawn(PGBOUNCER, [file], { ...user, stdio: 'ignore' });
    onTestFinished(() => bouncer.kill('SIGKILL') && once(bouncer, 'exit'));
    const url = `postgres://admin@127.0.0.1:${port}/postgres`;
    await eventually(() => sql(url, 'SELECT 1').catch(() => false));

    const direct = mode === 'transaction' && { PACKRUN_DATABASE_DIRECT_URL: postgres.url };
    const env = { ...newDeployment(url).env, ...direct, PACKRUN_TAKEOVER_SECONDS: '20' };
    const servers = await Promise.all([serve(env), serve(env)]);
    const text = JSON.stringify(
      sequence({ Type: 'Wait', Seconds: 2 }, task('HalloAction', { Parameters: { yourname: 'Max' } })),
    );
    const start = (_, index) => servers[index % 2].client.start({ file: 'a.asl.json', text }, {}, { waitSeconds: 50 });
    const runs = await Promise.all(Array.from({ length: 20 }, start));
    expect(runs.filter(({ status }) => status !== 'succeeded')).toEqual([]);
    expect((await servers[0].client.admin.backup({})).entries.length).toBeGreaterThan(20);
    expect(servers.map(({ output }) => output.stderr)).toEqual(['', '']);
  });

  test('a namespace moves from a data folder to PostgreSQL, AWS, PostgreSQL and back, with its run and secret', async () => {
    const aws = await startBackEnd('aws', { packs: [PROBE_PACK], shippedPacks: [] });
    onTestFinished(() => aws.stop());
    const [first, second] = [newDeployment(postgres.url).env, newDeployment(postgres.url).env];
    const places = [
      { home: scratchFolder() },
      { env: first },
      { env: aws.env },
      { env: second },
      { home: scratchFolder() },
    ];
    const cwd = scratchFolder();
    async function packrun({ home, env }, line, stdin) {
      const options = { home, cwd, stdin, env: { ...env, PACKRUN_PASSPHRASE: 'a long passphrase' } };
      const result = await cli(line.split(' '), options);
      expect(result.code === 0 || result).toBe(true);
      return result.stdout;
    }
    const states = [
      task('Noise', { Parameters: { length: 300_000 }, ResultPath: '$.noise' }),
      { Type: 'Task', Resource: 'packrun:signal:go', ResultPath: null },
      task('Digest', { Parameters: { 'text.$': '$.noise.text' }, ResultPath: '$.noise.text' }),
      task('LogIn', { Parameters: { password: { $secret: 'db' } }, ResultPath: '$.login' }),
    ];
    writeFileSync(join(cwd, 'travel.asl.json'), JSON.stringify(sequence(...states)));
    await packrun(places[0], 'secrets set db', 'correct horse');
    await packrun(places[0], `install ${PROBE_PACK} travel.asl.json`);
    const origin = await startServer(places[0]);
    const client = remoteClient(origin.url, origin.token);
    const { runId } = await client.start('travel');
    await eventually(async () => (await client.getRun(runId)).currentSteps[0]?.signal);
    await origin.stop();

    for (let at = 1; at < places.length; at++) {
      // A stack indexes the runs that it was given, and its table cannot be read as of one moment.
      if (places[at - 1].env === aws.env) await aws.cloud.skip(120_000).then(() => aws.cloud.quiet(100_000));
      await packrun(places[at - 1], `backup move-${at}`);
      await packrun(places[at], `restore move-${at}`);
    }
    const outputs = [];
    for (const place of places) {
      await packrun(place, `runs signal ${runId} go`);
      outputs.push(JSON.parse(await packrun(place, `runs wait ${runId} --json`)).output);
    }
    expect(outputs[0].login.hash).toHaveLength(64);
    expect(outputs).toEqual(places.map(() => outputs[0]));
  }, 400_000);
});
