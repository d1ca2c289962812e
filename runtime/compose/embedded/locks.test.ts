import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { freeze, holdLock } from '../../../test/chaos/faults.ts';
import { PROBE_PACK, loop } from '../../../test/cloud/workloads.ts';
import { startServer } from '../../../test/harness/back-ends.ts';
import { cli, eventually, homeWithSharedBuilds, scratchFolder, startCli } from '../../../test/harness/support.ts';
import { databaseFile } from '../../base/locations.ts';
import { remoteClient } from '../../client/remote.ts';
import { connect, faultOf } from '../../platform/sqlite/sqlite.ts';

async function setUp(onTestFinished) {
  const home = homeWithSharedBuilds();
  const files = { 'endless.asl.json': JSON.stringify(loop(1e9)), 'v.objects.yaml': '- { kind: variable, name: v }' };
  await cli(['install', PROBE_PACK, scratchFolder(files)], { home });
  const server = await startServer({ home });
  onTestFinished(() => server.stop('SIGKILL'));
  const health = async () => {
    const response = await fetch(`${server.url}health`);
    return { status: response.status, text: await response.text() };
  };
  return { home, server, health, client: remoteClient(server.url, server.token) };
}

function isLocked(home) {
  const connection = connect(databaseFile(home));
  try {
    connection.exec('BEGIN IMMEDIATE');
    return false;
  } catch (error) {
    return faultOf(error) === 'locked';
  } finally {
    connection.close();
  }
}

/** Has the server acknowledge a run and a value, kills it, and gives what a fresh process reads of them. */
async function afterRestart({ home, server, client }) {
  const { runId } = await client.start('Edition', {}, { waitSeconds: 60 });
  await client.variables.put({ name: 'v', value: 'kept' });
  await server.stop('SIGKILL');
  const [run, value] = await Promise.all([cli(['runs', 'show', runId], { home }), cli(['vars', 'get', 'v'], { home })]);
  return run.stdout + value.stdout;
}

describe.concurrent('while another process keeps the lock', () => {
  test('a result waits, nothing is acknowledged, and all is stored afterwards', async ({ expect, onTestFinished }) => {
    const setting = await setUp(onTestFinished);
    const { home, server, client } = setting;
    const file = join(scratchFolder(), 'gate');
    const { runId } = await client.start('GateOnce', { file });
    await eventually(() => existsSync(file));
    const release = holdLock(home);
    onTestFinished(release);
    writeFileSync(`${file}.open`, '');
    await eventually(() => /waits until its step can be stored.*locked/.test(server.output.stderr));
    expect((await client.getRun(runId)).status).toBe('running');
    release();

    expect((await client.getRun(runId, { waitSeconds: 60 })).status).toBe('succeeded');
    expect(await afterRestart(setting)).toMatch(/succeeded[^]*kept/);
    expect((await cli(['runs', 'wait', runId], { home })).code).toBe(0);
    expect(readFileSync(file, 'utf8')).toBe('started\n');
  });

  test('/health, doctor and writes fail with the cause', async ({ expect, onTestFinished }) => {
    const { home, server, health } = await setUp(onTestFinished);
    const release = holdLock(home);
    onTestFinished(release);
    await eventually(async () => (await health()).status === 503, 30_000);
    expect((await health()).text).toContain('packrun.db is locked by');
    expect((await health()).text).not.toContain(home);
    const env = { PACKRUN_URL: server.url, PACKRUN_TOKEN: server.token };
    const commands = [
      cli(['doctor'], { home }),
      cli(['doctor'], { env }),
      cli(['vars', 'set', 'v', 'key', 'x'], { home }),
    ];
    for (const { code, stdout, stderr } of await Promise.all(commands))
      expect([code, stdout + stderr]).toEqual([1, expect.stringContaining('is locked by')]);

    release();
    await eventually(async () => (await health()).status === 200);
    expect((await cli(['doctor'], { env })).code).toBe(0);
  });

  test('a server outlasts a run that is stopped within a commit', async ({ expect, onTestFinished }) => {
    const setting = await setUp(onTestFinished);
    const { home, client } = setting;
    const { child } = startCli(['run', 'endless', 'count=0'], { home });
    onTestFinished(() => child.kill('SIGKILL'));
    const staysLocked = async () => isLocked(home) && (await client.whoAmI()) && isLocked(home);
    await eventually(async () => (await client.listRuns()).items.length > 0);
    const thaw = await eventually(async () => {
      const relieve = freeze(child);
      await client.whoAmI();
      return (await staysLocked()) ? relieve : relieve();
    });
    const refusal = await client.variables.put({ name: 'v', value: 'x' }).catch((error) => error);
    expect(refusal).toMatchObject({ code: 'unavailable' });
    if (process.platform === 'linux') expect(refusal.message).toContain(`process ${child.pid}`);

    thaw();
    await client.cancel((await client.listRuns()).items[0].runId);
    expect(await afterRestart(setting)).toMatch(/succeeded[^]*kept/);
  });
});

test.skipIf(process.platform !== 'linux')('Ctrl-Z never stops a run within a commit', async (context) => {
  const { home, server, client } = await setUp(context.onTestFinished);
  const { child } = startCli(['run', 'endless', 'count=0'], { home });
  context.onTestFinished(() => child.kill('SIGKILL'));
  await eventually(async () => (await client.listRuns()).items.length > 0);
  await server.stop();
  const isStopped = () => readFileSync(`/proc/${child.pid}/stat`, 'utf8').includes(') T ');
  for (let times = 0; times < 20; times++) {
    child.kill('SIGTSTP');
    await eventually(isStopped);
    expect(isLocked(home)).toBe(false);
    child.kill('SIGCONT');
    await eventually(() => isLocked(home));
  }
});
