import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { freeze } from '../../../test/chaos/faults.ts';
import { sequence, task } from '../../../test/cloud/workloads.ts';
import { startJob } from '../../../test/harness/agents.ts';
import { startServer } from '../../../test/harness/back-ends.ts';
import { Cluster, installOn } from '../../../test/harness/cluster.ts';
import { POSTGRES, sql, startPostgres } from '../../../test/harness/postgres.ts';
import { cli, eventually, lacksProgram, scratchFolder } from '../../../test/harness/support.ts';
import { FAILURES_PER_MINUTE } from '../../api/edge/failed-sign-ins.ts';

const hold = task('Hold', { Parameters: { 'folder.$': '$$.Execution.Input.folder' } });
const each = (state) => ({
  Type: 'Map',
  ItemsPath: '$.items',
  ItemProcessor: { StartAt: 'One', States: { One: { ...state, End: true } } },
});
const DEFINITIONS = {
  held: sequence(hold),
  twice: sequence(hold, hold),
  apart: sequence({ ...hold, ResultPath: null }, task('Hold', { Parameters: { 'folder.$': '$.second' } })),
  iterations: sequence(each(hold)),
  children: sequence(
    each({ Type: 'Task', Resource: 'packrun:run:held', Parameters: { 'folder.$': '$$.Execution.Input.folder' } }),
  ),
};
/** Shorter than a lease and a sweep, so that neither can stand in for what is tested. */
const SOON_MS = 45_000;

function gate() {
  const folder = scratchFolder();
  const pids = (what) => readdirSync(folder).flatMap((it) => (it.startsWith(what) ? Number(it.split(' ')[1]) : []));
  return {
    folder,
    starts: () => pids('start'),
    started: (count) => eventually(() => pids('start').length >= count, SOON_MS),
    ended: (count) => eventually(() => pids('end').length >= count, SOON_MS),
    open: () => writeFileSync(join(folder, 'open'), ''),
  };
}
const statusAt = async ({ url, token }, path, given = token) =>
  (await fetch(url + path, { headers: { authorization: `Bearer ${given}` } })).status;
const endOf = ({ client }, runId) => client.getRun(runId, { waitSeconds: SOON_MS / 1000 });

describe.skipIf(lacksProgram(POSTGRES))('servers that share PostgreSQL', () => {
  let postgres;
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres.stop());

  /** The servers are patient with each other, since a loaded machine stalls them. */
  async function start(count, env = {}, envOfFirst = {}) {
    const cluster = new Cluster(postgres.url, { PACKRUN_TAKEOVER_SECONDS: '30', ...env });
    onTestFinished(() => cluster.killAll());
    const nodes = await Promise.all(
      Array.from({ length: count }, (_, at) => cluster.add({ env: at ? {} : envOfFirst })),
    );
    await installOn(nodes[0].client, [join(import.meta.dirname, 'fixtures/gate')], DEFINITIONS);
    await eventually(async () => (await nodes[0].client.admin.servers()).filter(({ url }) => url).length === count);
    // The cables pass through this process, which stalls while it builds the pack.
    for (const node of nodes) await eventually(async () => (await statusAt(node, 'ready')) === 200);
    return Object.assign(nodes, { cluster });
  }

  test.each([
    ['runs', (client, input) => Promise.all(input.items.map(() => client.start('held', input)))],
    ['iterations', async (client, input) => [await client.start('iterations', input)]],
    ['children', async (client, input) => [await client.start('children', input)]],
  ])('%s that one server has no room for fill the others', async (_, begin) => {
    const nodes = await start(3, { PACKRUN_WORKERS: '2' });
    const { folder, started, starts, open } = gate();
    const runs = await begin(nodes[0].client, { folder, items: Array(12).fill(0) });
    await started(6);
    expect(starts().sort()).toEqual(nodes.flatMap(({ child }) => [child.pid, child.pid]).sort());
    open();
    for (const { runId } of runs) expect(await endOf(nodes[2], runId)).toMatchObject({ status: 'succeeded' });
    expect(starts()).toHaveLength(12);
  });

  test('any server shows all that is queued, and the doctor each server with its load', async () => {
    const nodes = await start(2, { PACKRUN_WORKERS: '1' });
    const { folder, started } = gate();
    await Promise.all(Array.from({ length: 10 }, () => nodes[0].client.start('held', { folder })));
    await started(2);
    for (const { client } of nodes)
      await eventually(async () => (await client.queues.list()).items[0]?.waiters.length === 8);
    await eventually(async () => (await nodes[0].client.admin.servers()).every(({ busy }) => busy === 1));
    const { code, stdout } = await cli(['doctor'], { env: nodes.cluster.env });
    expect(code).toBe(0);
    for (const { url } of nodes)
      expect(stdout).toMatch(new RegExp(`${url.slice(0, -1)}: .*serving, 1 of 1 workers busy`));
  });

  test.each([
    ['is killed', ({ child }) => void child.kill('SIGKILL')],
    ['is stopped', ({ child }) => freeze(child)],
    ['has its connections cut', ({ cable }) => (cable.cut(), cable.mend)],
    ['loses all its packets', ({ cable }) => (cable.stall(), cable.mend)],
  ])('the runs of a server that %s go on elsewhere', async (_, hinder) => {
    const [victim, other] = await start(2, {}, { PACKRUN_TAKEOVER_SECONDS: '3' });
    const { folder, started, open } = gate();
    const { runId } = await victim.client.start('held', { folder });
    await started(1);
    const relieve = hinder(victim);
    await started(2);
    open();
    expect(await endOf(other, runId)).toMatchObject({ status: 'succeeded', output: { pid: other.child.pid } });
    const finding = (await other.client.admin.diagnose({})).findings.find(({ check }) => check === 'servers');
    expect(finding.warnings).toEqual([expect.stringContaining(`${victim.url.slice(0, -1)} has been silent`)]);
    if (!relieve) return;

    relieve();
    await eventually(async () => (await statusAt(victim, 'ready')) === 200);
    expect(await endOf(victim, runId)).toMatchObject({ output: { pid: other.child.pid } });
    expect(await victim.client.start('held', { folder }, { waitSeconds: 40 })).toMatchObject({ status: 'succeeded' });
  });

  test('while the database is down, requests get a 503 and actions go on, whose results are stored afterwards', async () => {
    const nodes = await start(2, { PACKRUN_TAKEOVER_SECONDS: '10' });
    const { folder, started, starts, ended, open } = gate();
    const runs = await Promise.all(nodes.map(({ client }) => client.start('twice', { folder })));
    await started(2);
    await postgres.crash();
    try {
      open();
      await ended(2);
      await eventually(async () => (await statusAt(nodes[0], 'health')) === 503);
      expect([await statusAt(nodes[0], 'ready'), await statusAt(nodes[1], 'v1/runs')]).toEqual([503, 503]);
      // Longer than the silence after which a server is given up.
      await delay(11_000);
    } finally {
      await postgres.start();
    }
    for (const [at, { runId }] of runs.entries())
      expect(await endOf(nodes[at], runId)).toMatchObject({ status: 'succeeded' });
    expect(starts()).toHaveLength(4);
  });

  test('after a failover that has lost a commit, a run goes on from what is left', async () => {
    const nodes = await start(1);
    const [first, second] = [gate(), gate()];
    const { runId } = await nodes[0].client.start('apart', { folder: first.folder, second: second.folder });
    const standby = join(scratchFolder(), 'data');
    async function whileDown(script) {
      await postgres.crash();
      execFileSync('sh', ['-c', script, postgres.folder, standby]);
      await postgres.start();
    }
    await first.started(1);
    await whileDown('cp -a "$0" "$1"');
    first.open();
    await second.started(1);
    await whileDown('rm -r "$0" && mv "$1" "$0"');
    second.open();
    const shown = () => cli(['runs', 'show', runId, '--json'], { env: nodes.cluster.env });
    await eventually(async () => JSON.parse((await shown()).stdout).status === 'succeeded', SOON_MS);
    const { items } = await nodes[0].client.history(runId);
    expect(items.filter(({ type }) => type === 'step.succeeded')).toHaveLength(2);
  });

  test('each start of a schedule happens once', async () => {
    const nodes = await start(3);
    const schedule = {
      kind: 'schedule',
      name: 'often',
      cron: '* * * * * *',
      target: 'HalloAction',
      input: { yourname: '{% $scheduledAt %}' },
    };
    const definitions = [{ file: 'a.objects.json', text: JSON.stringify([schedule]) }];
    expect(await nodes[0].client.install({ definitions })).toMatchObject({ diagnostics: [] });
    const ended = async () => (await nodes[1].client.listRuns({ status: 'succeeded' })).items;
    await eventually(async () => (await ended()).length >= 5);
    const greetings = await Promise.all(
      (await ended()).map(async ({ runId }) => (await endOf(nodes[2], runId)).output.greeting),
    );
    expect(new Set(greetings).size).toBe(greetings.length);
  });

  test('at SIGTERM, a server finishes its steps and leaves the next ones and its line to the others', async () => {
    const [leaving, staying] = await start(2, { PACKRUN_WORKERS: '1' });
    const { folder, started, starts, open } = gate();
    const runs = await Promise.all(Array.from({ length: 6 }, () => leaving.client.start('twice', { folder })));
    await started(2);
    leaving.child.kill('SIGTERM');
    await eventually(async () => (await staying.client.admin.servers()).some(({ status }) => status === 'draining'));
    open();
    expect(await leaving.ended).toMatchObject({ code: 0 });
    for (const { runId } of runs) expect(await endOf(staying, runId)).toMatchObject({ status: 'succeeded' });
    expect([starts().length, starts().filter((pid) => pid === leaving.child.pid).length]).toEqual([12, 1]);
    expect(await staying.client.admin.servers()).toMatchObject([{ pid: staying.child.pid }]);
  });

  test('a run in a newer format is left as it is, and goes on once a server can read it', async () => {
    const nodes = await start(1);
    const [{ client, output }] = nodes;
    const text = JSON.stringify(sequence({ Type: 'Task', Resource: 'packrun:signal:go' }));
    const runId = (
      await cli(['run', 'a.asl.json', '--detach'], {
        env: nodes.cluster.env,
        cwd: scratchFolder({ 'a.asl.json': text }),
      })
    ).stdout.trim();
    await eventually(async () => (await client.getRun(runId)).currentSteps[0]?.signal);
    await nodes[0].stop();
    const setFormat = (format) =>
      sql(
        postgres.url,
        `UPDATE ${nodes.cluster.schema}.items SET value = overlay(value PLACING $1 FROM 1) WHERE partition = $2 AND key = 'e/000000000'`,
        [Buffer.from(format), `default/run/${runId}`],
      );
    await setFormat('9');
    const next = await nodes.cluster.add();
    expect(await statusAt(next, `v1/runs/${runId}`)).toBe(503);
    await expect(next.client.signal(runId, 'go')).rejects.toThrow('newer packrun');
    await setFormat('2');
    await next.client.signal(runId, 'go');
    expect([(await endOf(next, runId)).status, output.stderr.includes('packrun:')]).toEqual(['succeeded', false]);
  });

  test('a cancel at one server ends the job that runs on another', async () => {
    const [first, second] = await start(2);
    const file = join(scratchFolder(), 'pid');
    const { runId } = await startJob(first.client, {
      script: `echo $$ > ${file}.new; mv ${file}.new ${file}; sleep 100`,
    });
    await eventually(() => existsSync(file));
    await second.client.cancel(runId);
    await eventually(() => !existsSync(`/proc/${readFileSync(file, 'utf8').trim()}`), SOON_MS);
    expect(await endOf(second, runId)).toMatchObject({ status: 'cancelled' });
  });

  test('a sign-in link, the admin token and the count of wrong tokens hold on every server', async () => {
    const cluster = new Cluster(postgres.url);
    const servers = await Promise.all([1, 2].map(() => startServer({ env: { ...cluster.env, PACKRUN_TOKEN: '' } })));
    onTestFinished(() => Promise.all(servers.map((server) => server.stop('SIGKILL'))));
    const [first, second] = servers;
    const headers = { authorization: `Bearer ${/code=(\S+)/.exec(first.output.stdout)[1]}` };
    const signIn = async ({ url }) => (await fetch(`${url}console/sign-in`, { method: 'POST', headers })).status;
    expect([await signIn(second), await signIn(first)]).toEqual([200, 401]);
    const token = readFileSync(join(first.home, 'database-admin.token'), 'utf8').trim();
    expect(await statusAt(second, 'v1/runs', token)).toBe(200);

    for (let count = 0; count < FAILURES_PER_MINUTE; count++) await statusAt(first, 'v1/runs', 'wrong');
    // Too few to reach the limit by themselves.
    let status;
    for (let count = 0; count < FAILURES_PER_MINUTE - 1 && status !== 429; count++, await delay(100 * count))
      status = await statusAt(second, 'v1/runs', 'wrong');
    expect(status).toBe(429);
  });
});
