import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { SettableClock } from '../../../test/chaos/faults.ts';
import { PROBE_PACK, sequence, task } from '../../../test/cloud/workloads.ts';
import { startJob } from '../../../test/harness/agents.ts';
import { startServer } from '../../../test/harness/back-ends.ts';
import { cli, eventually, homeWithSharedBuilds, scratchFolder } from '../../../test/harness/support.ts';
import { remoteClient } from '../../client/remote.ts';

const HOUR_MS = 3_600_000;
/** Less than a lease, and than the time between two sweeps. */
const PROMPTLY = { waitSeconds: 40 };

const definition = (...states) => ({ file: 'test.asl.json', text: JSON.stringify(sequence(...states)) });

async function setUp(files = {}) {
  const [home, clock, file] = [homeWithSharedBuilds(), new SettableClock(), join(scratchFolder(), 'gate')];
  const empty = { 'empty.asl.json': definition({ Type: 'Pass' }).text };
  expect((await cli(['install', PROBE_PACK, scratchFolder({ ...empty, ...files })], { home })).code).toBe(0);
  return {
    clock,
    file,
    starts: () => (existsSync(file) ? readFileSync(file, 'utf8').trim().split('\n') : []),
    open: () => writeFileSync(`${file}.open`, ''),
    packrun: (...args) => cli(args, { home, env: clock.env }),
    async serve() {
      const server = await startServer({ home, env: clock.env });
      onTestFinished(() => server.stop('SIGKILL'));
      return { server, client: remoteClient(server.url, server.token) };
    },
  };
}

/** Gives timers that look at limits, leases and the clock several turns. */
const severalLooks = () => delay(1500);

test('an action and a job under way outlast a jump ahead, and no other server takes them over', async () => {
  const { clock, file, starts, open, serve } = await setUp();
  const [{ client }] = await Promise.all([serve(), serve()]);
  const limits = { TimeoutSeconds: 600, HeartbeatSeconds: 300 };
  const script = `echo started >> ${file}; until [ -e ${file}.open ]; do sleep 0.1; done`;
  const runs = [
    await client.start(definition(task('GateOnce', limits)), { file }),
    await startJob(client, { script, timeout: '10m' }),
  ];
  await eventually(() => starts().length === 2);
  clock.shift(HOUR_MS);
  await severalLooks();
  open();
  for (const { runId } of runs) expect(await client.getRun(runId, PROMPTLY)).toMatchObject({ status: 'succeeded' });
  expect(starts()).toEqual(['started', 'started']);
});

test('an action times out although the clock is set back', async () => {
  const { clock, file, starts, serve } = await setUp();
  const { client } = await serve();
  const { runId } = await client.start(definition(task('Gate', { TimeoutSeconds: 3 })), { file });
  await eventually(() => starts().length > 0);
  await delay(200);
  clock.shift(-HOUR_MS);
  expect((await client.getRun(runId, PROMPTLY)).error?.name).toBe('States.Timeout');
});

test('a timer that a jump ahead has passed fires at once', async () => {
  const { clock, serve } = await setUp();
  const { client } = await serve();
  const { runId } = await client.start(definition({ Type: 'Wait', Seconds: 1800 }));
  clock.shift(HOUR_MS);
  expect((await client.getRun(runId, PROMPTLY)).status).toBe('succeeded');
});

test.each(['while it serves', 'between two servers'])(
  'a schedule goes on when the clock is set back %s',
  async (when) => {
    const { clock, serve } = await setUp({
      's.objects.yaml': '- { kind: schedule, name: s, target: empty, every: 1s }',
    });
    const before = await serve();
    let { client } = before;
    const lastDueAt = async () => Date.parse((await client.schedules.list())[0].last?.dueAt);
    await eventually(lastDueAt);
    if (when === 'between two servers') await before.server.stop();
    clock.shift(-HOUR_MS);
    if (when === 'between two servers') ({ client } = await serve());
    const first = await eventually(async () => {
      const dueAt = await lastDueAt();
      return dueAt < Date.now() - HOUR_MS / 2 && dueAt;
    }, 40_000);
    await expect.poll(lastDueAt, { timeout: 40_000 }).toBeGreaterThan(first);
  },
);

test('a run that was stored for later starts although the clock is set back', async () => {
  const { clock, packrun, serve } = await setUp();
  const runId = (await packrun('run', 'Edition', '--detach')).stdout.trim();
  clock.shift(-HOUR_MS);
  const { client } = await serve();
  expect((await client.getRun(runId, PROMPTLY)).status).toBe('succeeded');
});

test.each(['SIGKILL', 'SIGTERM'])('a run goes on when the clock is set back after %s', async (signal) => {
  const { clock, file, starts, open, serve } = await setUp();
  const { server, client } = await serve();
  const { runId } = await client.start(definition(task('Gate'), task('Edition')), { file });
  await eventually(() => starts().length > 0);
  const stopping = server.stop(signal);
  if (signal === 'SIGTERM') await eventually(() => server.output.stderr.includes('Stopping'));
  else await stopping;
  await severalLooks();
  open();
  await stopping;
  clock.shift(-HOUR_MS);
  expect((await (await serve()).client.getRun(runId, PROMPTLY)).status).toBe('succeeded');
});
