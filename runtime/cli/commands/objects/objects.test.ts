import { createHash } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { inflateRawSync } from 'node:zlib';
import { GetObjectCommand, ListObjectsV2Command, S3Client } from '@aws-sdk/client-s3';
import pLimit from 'p-limit';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { PROBE_PACK, sequence, task } from '../../../../test/cloud/workloads.ts';
import { BACK_ENDS, startBackEnd, startServer } from '../../../../test/harness/back-ends.ts';
import { sql } from '../../../../test/harness/postgres.ts';
import { cli, eventually, scratchFolder } from '../../../../test/harness/support.ts';
import { packagePath } from '../../../base/locations.ts';

async function rowsOf({ PACKRUN_DATABASE_URL: url }) {
  if (!url) return [];
  const schema = new URL(url).searchParams.get('schema');
  const rows = await sql(url, `SELECT value FROM ${schema}.items UNION ALL SELECT data FROM ${schema}.blobs`);
  return rows.map(({ value }) => value.toString());
}

/** The offline cloud takes minutes for the full numbers, which PACKRUN_FULL_SIZE asks for. */
const sizeOn = (kind, full) => (kind !== 'aws' || process.env.PACKRUN_FULL_SIZE ? full : full / 20);

const count = (by) => ({ Type: 'Task', Resource: 'packrun:variable:increment:inside', Parameters: { by } });
const OBJECTS = [
  { kind: 'variable', name: 'hits', type: 'number' },
  // A fourth run inside would be refused, and fail.
  { kind: 'variable', name: 'inside', type: 'number', max: 3 },
  { kind: 'sync', name: 'three', semaphore: 3 },
  { kind: 'settings', name: 'guarded', sync: [{ name: 'three' }] },
];
const FILES = {
  'test.objects.json': JSON.stringify(OBJECTS),
  'guarded.asl.json': JSON.stringify(sequence(count(1), task('Pause', { Parameters: { ms: 10 } }), count(-1))),
  'hit.asl.json': JSON.stringify(
    sequence({ Type: 'Task', Resource: 'packrun:variable:increment:hits', Parameters: { key: 'scheduled' } }),
  ),
  'days.ics': 'BEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\nDTSTART;VALUE=DATE:20990501\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n',
};

describe.each(BACK_ENDS)('on the %s back end', (kind) => {
  const cwd = scratchFolder(FILES);
  let backEnd;
  const packrun = (args, options) => cli(args.split(' '), { env: backEnd.env, cwd, ...options });
  const json = async (args) => JSON.parse((await packrun(`${args} --json`)).stdout);

  beforeAll(async () => {
    backEnd = await startBackEnd(kind, { packs: [PROBE_PACK], sweepEveryMs: 5000 });
    const { code, stdout } = await cli(['install', cwd, packagePath('docs/example-objects')], { env: backEnd.env });
    if (code !== 0) throw new Error(stdout);
  }, 240_000);
  afterAll(() => backEnd.stop());

  test('the example of the docs runs, and is forecast from then on', async () => {
    expect(await json('run nightly-report')).toMatchObject({
      status: 'succeeded',
      output: { greeting: 'Hallo operations' },
    });
    await eventually(async () => (await backEnd.client.runtimes('nightly-report')).count);
    const [stats, forecast, times] = await Promise.all([
      packrun('stats nightly-report'),
      json('forecast nightly-report'),
      packrun('schedules next month-end --after 2099-03-01 --count 1'),
    ]);
    expect(stats.stdout).toMatch(/nightly-report +1 +0 \(0%\)/);
    expect(forecast).toMatchObject({ basis: 'history', criticalPath: [{ step: 'Greet', target: 'HalloAction' }] });
    expect(times.stdout).toBe('Tue 2099-03-31T22:00:00+02:00\n');
  });

  test('a range is forecast from the schedules', async () => {
    const range = 'forecast --from 2099-03-31 --until 2099-03-31 --time-zone Asia/Dubai --schedule month-*';
    const [listed, mixed] = await Promise.all([
      packrun(range.replace('until 2099-03-31', 'until 2099-04-01')),
      packrun(`${range} hit`),
    ]);
    expect(listed.stdout).toMatch(/^2099-04-01T00:00:00\+04:00 +month-end +nightly-report/m);
    expect([mixed.code, mixed.stderr]).toEqual([2, expect.stringContaining('either a target')]);
    expect(await json(range)).toMatchObject({ until: expect.stringContaining('2099-03-31T23:59'), starts: [] });
  });

  test('a name with the signs of a URL means its own object', async () => {
    const { objects } = backEnd.client;
    const names = ['db', 'db#test', 'db?test', 'db/test', 'db%2Ftest', 'db~2Ftest', 'db\\tést 1+1'];
    const objectOf = (name) => ({ kind: 'variable', name, values: { own: name } });
    for (const name of names) await objects.put({ object: objectOf(name) });
    const values = await Promise.all(names.map((name) => backEnd.client.variables.get({ name, key: 'own' })));
    expect(values.map(({ value }) => value)).toEqual(names);
  });

  test('the command line changes variables, sync objects and calendars', async () => {
    const [set, apply, imported] = await Promise.all([
      packrun('vars set hits a/b 5 note --if-absent'),
      packrun('sync apply three release'),
      packrun('calendars import ours closed days.ics'),
    ]);
    expect([set, apply.code, imported.code]).toMatchObject([{ stdout: '5\tnote\n' }, 1, 0]);
    const [conflict, wrong, dates] = await Promise.all([
      packrun('vars set hits a/b 6 --if 4'),
      packrun('vars set hits a/b six'),
      json('calendars dates ours closed --from 2099-01-01'),
    ]);
    expect(conflict.stderr).toContain('has 5, and 4 was expected');
    expect(wrong).toMatchObject({ code: 2, stderr: expect.stringContaining('must be a number') });
    expect([dates, await json('vars show hits --prefix a')]).toMatchObject([['2099-05-01'], [{ values: [5, 'note'] }]]);
  });

  test('concurrent increments lose nothing', { timeout: 600_000 }, async () => {
    const total = sizeOn(kind, 1000);
    const limit = pLimit(100);
    const rows = await Promise.all(
      Array.from({ length: total }, () => limit(() => backEnd.client.variables.increment({ name: 'hits' }))),
    );
    expect(new Set(rows.map(({ value }) => value)).size).toBe(total);
    expect((await backEnd.client.variables.get({ name: 'hits' })).value).toBe(total);
  });

  test('a schedule starts each of its runs once', async () => {
    const { client } = backEnd;
    const at = (seconds) => new Date(Date.now() + 1000 * seconds).toISOString().slice(0, 19);
    const object = {
      kind: 'schedule',
      name: 'soon',
      target: 'hit',
      every: 1,
      until: at(4),
      missed: 'all',
      overlap: 'queue',
    };
    await client.objects.put({ object });
    const isDone = async () => (await client.schedules.list()).at(-1).last?.dueAt.startsWith(object.until);
    await eventually(isDone);
    const { items } = await client.listRuns({ name: 'hit' });
    for (const { runId } of items) await client.getRun(runId, { waitSeconds: 60 });
    const seconds = items.map(({ runId }) => Number.parseInt(runId.slice(0, 9), 36) / 1000).sort((a, b) => b - a);
    expect(seconds).toEqual(items.map((_, index) => Date.parse(`${object.until}Z`) / 1000 - index));
    expect((await client.variables.get({ name: 'hits', key: 'scheduled' })).value).toBe(items.length);
    expect((await packrun('schedules list')).stdout).toMatch(/^soon .* succeeded$/m);
  });

  test('an operator pauses and resumes the schedules of its targets, and the audit log says so', async () => {
    const { client } = backEnd;
    await client.objects.put({
      object: {
        kind: 'schedule',
        name: 'own',
        target: 'probe.Pause',
        cron: '@yearly',
        from: '2099-01-01T00:00',
        input: { ms: 1 },
      },
    });
    const { token } = await client.tokens.create({ user: 'otto', role: 'operator', targets: ['Pause'] });
    const asOperator = (args) => packrun(args, { env: { ...backEnd.env, PACKRUN_TOKEN: token } });
    const paused = async () => (await client.schedules.list()).flatMap((it) => (it.paused ? it.name : []));
    const [own, other] = await Promise.all(['own', 'month-end'].map((name) => asOperator(`schedules pause ${name}`)));
    expect([own.code, other.stderr, await paused()]).toEqual([0, expect.stringContaining('limited to Pause'), ['own']]);
    await asOperator('schedules resume own');
    expect(await paused()).toEqual([]);
    expect(await json('audit --user otto')).toMatchObject([
      { operation: 'schedules.resume', subject: 'own' },
      { operation: 'schedules.pause', subject: 'own' },
    ]);
  });

  test("a secret's value reaches its action, and is in no store, queue, blob or log", async () => {
    const secret = 'correct horse battery staple';
    const { cloud, server, client } = backEnd;
    const queue = cloud && vi.spyOn(cloud.sqs, 'answer');
    const set = await packrun('secrets set db', { stdin: `${secret}\n` });
    const run = await packrun('run LogIn --secret password=db --json');
    const { runId, output } = JSON.parse(run.stdout);
    expect(output).toEqual({ session: '***', hash: createHash('sha256').update(secret).digest('hex') });

    const shown = JSON.stringify([
      set,
      run,
      await client.secrets.list(),
      await client.history(runId),
      server?.output,
      cloud?.log,
    ]);
    const stored = cloud ? await contentsOf(cloud) : [...filesIn(server.home), ...(await rowsOf(server.database))];
    const messages = queue?.mock.calls.map(([, request]) => request.body.toString()) ?? [];
    expect(stored.join()).toContain('$sealed');
    expect(messages.length > 0).toBe(Boolean(cloud));
    const forms = [secret, Buffer.from(secret).toString('base64url').slice(0, -2), Buffer.from(secret).toString('hex')];
    expect([shown, ...stored, ...messages].filter((text) => forms.some((form) => text.includes(form)))).toEqual([]);
  });

  test('runs contend for a semaphore of 3 under kills', { timeout: 900_000 }, async () => {
    const { client, cloud } = backEnd;
    const total = sizeOn(kind, 200);
    const waiting = async () => (await client.sync.get('three')).waiters.length;
    await client.sync.set({ name: 'three', value: 3 });
    const limit = pLimit(4);
    const runs = await Promise.all(Array.from({ length: total }, () => limit(() => client.start('guarded'))));
    await eventually(async () => (await waiting()) === total);
    await client.sync.set({ name: 'three', value: 0 });

    let kills = 0;
    for (const share of [0.9, 0.7, 0.5, 0.3]) {
      await eventually(async () => (await waiting()) <= share * total || hurry(cloud), 300_000);
      if (cloud) {
        kills += Number(cloud.kill());
        continue;
      }
      const { home, url } = backEnd.server;
      await backEnd.server.stop('SIGKILL');
      backEnd.server = await startServer({ home, port: Number(new URL(url).port) });
      kills++;
    }
    await eventually(async () => (await client.sync.get('three')).holders.length === 0 || hurry(cloud), 300_000);

    const ended = await Promise.all(runs.map(({ runId }) => limit(() => client.getRun(runId))));
    expect(kills).toBeGreaterThan(0);
    expect(ended.filter(({ status }) => status !== 'succeeded')).toEqual([]);
    expect(await client.sync.get('three')).toMatchObject({ value: 0, holders: [], waiters: [] });
    expect((await client.variables.get({ name: 'inside' })).value).toBe(0);
  });
});

/** When a killed function has left the cloud with nothing to do, moves its clock past the lease. */
async function hurry(cloud) {
  if (cloud?.function('Driver').underWay === 0) await cloud.skip(90_000);
}

function filesIn(folder) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return files.map((file) => readFileSync(join(file.parentPath, file.name), 'latin1'));
}

async function contentsOf(cloud) {
  const s3 = new S3Client(cloud.connection());
  const Bucket = cloud.resources.bucket;
  const { Contents = [] } = await s3.send(new ListObjectsV2Command({ Bucket }));
  const blobs = await Promise.all(
    Contents.map(async ({ Key }) => (await s3.send(new GetObjectCommand({ Bucket, Key }))).Body.transformToString()),
  );
  const items = await cloud.dynamoDb.items(cloud.resources.table);
  return [
    ...blobs,
    ...items.map(
      (item) => JSON.stringify(item) + (item.v.B ? inflateRawSync(Buffer.from(item.v.B, 'base64')).toString() : ''),
    ),
  ];
}
