import { existsSync, readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { PROBE_PACK, branch, loop, sequence, task } from '../../../test/cloud/workloads.ts';
import { startServer } from '../../../test/harness/back-ends.ts';
import { cli, eventually, scratchFolder, startCli } from '../../../test/harness/support.ts';
import { packagePath } from '../../base/locations.ts';
import { remoteClient } from '../../client/remote.ts';
import { connect } from '../../platform/sqlite/sqlite.ts';

const LEDGER = packagePath('test/fixtures/ledger');
const book = (entry) => task('Book', { Parameters: { 'file.$': '$.file', entry }, ResultPath: null });
const gate = (action) => task(action, { Parameters: { 'file.$': '$.file' }, ResultPath: null });
const DEFINITIONS = {
  gated: sequence(book('a'), book('b'), gate('Gate'), book('c')),
  once: sequence(gate('GateOnce')),
  versioned: sequence({ Type: 'Task', Resource: 'packrun:signal:go' }, task('Edition', { Parameters: {} })),
  carry: sequence(task('Noise'), task('Digest', { Parameters: { 'text.$': '$.text' }, ResultPath: '$.again' })),
  wide: sequence({ Type: 'Map', ItemProcessor: branch('Item', task('Increment')) }),
  long: loop(3000),
};
const filesOf = (definitions) =>
  scratchFolder(
    Object.fromEntries(Object.entries(definitions).map(([name, it]) => [`${name}.asl.json`, JSON.stringify(it)])),
  );

let zips;
beforeAll(async () => {
  const folder = scratchFolder();
  await Promise.all([PROBE_PACK, LEDGER].map((pack) => cli(['-e', '--pack', pack, '-d', folder])));
  zips = readdirSync(folder).map((file) => join(folder, file));
});

const servers = [];
afterEach(() => Promise.all(servers.splice(0).map((server) => server.stop('SIGKILL'))));

async function setUp() {
  const home = scratchFolder();
  expect((await cli(['install', ...zips, filesOf(DEFINITIONS)], { home })).code).toBe(0);
  const file = join(scratchFolder(), 'notes');
  const notes = () => (existsSync(file) ? readFileSync(file, 'utf8').trim().split('\n') : []);
  return {
    home,
    file,
    notes,
    open: () => writeFileSync(`${file}.open`, ''),
    packrun: (...args) => cli(args, { home }),
    async serve(env) {
      const server = await startServer({ home, env });
      servers.push(server);
      return { server, client: remoteClient(server.url, server.token) };
    },
    /** Gives a `packrun run` whose action waits at the gate. */
    async runToGate(target) {
      const running = startCli(['run', target, `file=${file}`], { home });
      const runId = await eventually(
        () => notes().includes('started') && /\(run (\w+)\)/.exec(running.output.stderr)?.[1],
      );
      return { ...running, runId };
    },
  };
}

describe('after SIGKILL', () => {
  test('runs wait finishes the run, and repeats no step that was committed', async () => {
    const { runToGate, open, notes, packrun, file } = await setUp();
    const { child, ended, runId } = await runToGate('gated');
    expect((await packrun('runs', 'show', runId)).stderr).not.toContain('has died');
    child.kill('SIGKILL');
    await ended;
    for (const { stderr } of await Promise.all(
      ['show', 'resume', 'restart'].map((verb) => packrun('runs', verb, runId)),
    ))
      expect(stderr).toContain(`has died. To go on: packrun runs wait ${runId}`);
    open();
    const { code, stdout } = await packrun('runs', 'wait', runId);
    expect([code, JSON.parse(stdout)]).toEqual([0, { file }]);
    expect(notes()).toEqual(['booked a', 'booked b', 'started', 'started', 'booked c']);
  });

  test('an atMostOnce action fails as lost, and is not started again', async () => {
    const { runToGate, open, notes, packrun } = await setUp();
    const { child, ended, runId } = await runToGate('once');
    child.kill('SIGKILL');
    await ended;
    open();
    const { code, stdout } = await packrun('runs', 'wait', runId, '--json');
    expect([code, JSON.parse(stdout).error.name, notes()]).toEqual([1, 'Packrun.Lost', ['started']]);
  });

  test('a server takes the run over, and not before', async () => {
    const { runToGate, open, notes, serve } = await setUp();
    const { child, runId } = await runToGate('gated');
    const { client } = await serve();
    await client.start('HalloAction', { yourname: 'Max' }, { waitSeconds: 60 });
    expect(notes()).toEqual(['booked a', 'booked b', 'started']);
    child.kill('SIGKILL');
    await eventually(() => notes().length === 4);
    open();
    expect((await client.getRun(runId, { waitSeconds: 60 })).status).toBe('succeeded');
  });
});

test('SIGTERM lets the step under way finish, and leaves the next for the next process', async () => {
  const { serve, file, notes, open, packrun } = await setUp();
  const { server, client } = await serve();
  const { runId } = await client.start('gated', { file });
  await eventually(() => notes().includes('started'));
  server.child.kill('SIGTERM');
  await eventually(() => server.output.stderr.includes('Stopping'));
  open();
  expect((await server.ended).code).toBe(0);
  expect(notes()).toEqual(['booked a', 'booked b', 'started']);
  expect((await packrun('runs', 'wait', runId)).code).toBe(0);
  expect(notes()).toEqual(['booked a', 'booked b', 'started', 'booked c']);
});

test('a run that waits on version 1 finishes on it after version 2 is installed', async () => {
  const { packrun, serve } = await setUp();
  const runId = (await packrun('run', 'versioned', '--detach')).stdout.trim();
  const source = readFileSync(join(PROBE_PACK, 'probe.ts'), 'utf8');
  const second = source.replace('first edition', 'second edition').replace("'1.0.0'", "'2.0.0'");
  const definition = filesOf({ versioned: sequence({ Type: 'Pass', Result: 'a new definition' }) });
  expect((await packrun('install', scratchFolder({ 'probe.ts': second }), definition)).code).toBe(0);

  const { client } = await serve();
  expect((await client.start('Edition', {}, { waitSeconds: 60 })).output).toEqual({ edition: 'second edition' });
  await client.signal(runId, 'go');
  expect((await client.getRun(runId, { waitSeconds: 60 })).output).toEqual({ edition: 'first edition' });
});

test('a poison message reaches the dead letters, and blocks nothing', async () => {
  const { home, serve, packrun } = await setUp();
  const database = connect(join(home, 'packrun.db'));
  database.exec(
    "PRAGMA busy_timeout = 10000; INSERT INTO messages (visible_at, failures, body) VALUES (0, 0, 'poison')",
  );
  const runId = (await packrun('run', 'Edition', '--detach')).stdout.trim();
  const { client } = await serve();
  expect((await client.getRun(runId, { waitSeconds: 60 })).status).toBe('succeeded');
  const dead = await eventually(() => database.prepare('SELECT body FROM dead_letters').get());
  expect(dead.body).toBe('poison');
  database.close();
});

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile());

test('a password is in the clear in no output and no file of the data folder', async () => {
  const { home, packrun } = await setUp();
  const password = 'correct-horse-battery';
  const ran = await packrun('run', 'LogIn', `password=${password}`, '--json');
  const { runId, output, report } = JSON.parse(ran.stdout);
  expect([output.session, report]).toEqual(['***', ['Logging in with ***']]);
  const shown = [ran, await packrun('runs', 'history', runId), await packrun('runs', 'show', runId)];
  const texts = [...shown.map((it) => it.stdout + it.stderr), ...filesIn(home).map((it) => readFileSync(it, 'latin1'))];
  expect(texts.filter((text) => text.includes(output.hash)).length).toBeGreaterThan(shown.length);
  expect(texts.filter((text) => text.includes(password))).toEqual([]);
});

test('a 10 MB result, a Map of 10,000 and a long run work, and expire with their blobs', async () => {
  const { home, serve, packrun } = await setUp();
  const { server, client } = await serve();
  const run = (target, input) => client.start(target, input, { waitSeconds: 100 });
  const counts = (from) => Array.from({ length: 10_000 }, (_, index) => ({ count: from + index }));
  const { runId, output } = await run('carry', { length: 10_000_000 });
  expect([output.text.length, output.again.hash]).toEqual([10_000_000, output.hash]);
  expect((await run('wide', counts(0))).output).toEqual(counts(1));
  expect((await run('long', { count: 0 })).output).toEqual({ count: 3000 });
  await server.stop();

  const blobsOfRuns = () => filesIn(home).filter((path) => path.includes('/run/'));
  expect(blobsOfRuns()).not.toEqual([]);
  const brief = await serve({ PACKRUN_RETENTION_DAYS: '0.000001' });
  await expect(brief.client.getRun(runId)).rejects.toThrow('may have expired');
  const ended = await brief.client.start('carry', { length: 100_000 }, { waitSeconds: 60 });
  await brief.server.stop();
  expect(blobsOfRuns().filter((path) => path.includes(ended.runId))).not.toEqual([]);
  await serve({ PACKRUN_RETENTION_DAYS: '0.000001' });
  await eventually(() => !existsSync(join(home, 'blobs/default/run', ended.runId)));
  expect((await packrun('runs', 'show', ended.runId)).code).toBe(2);
});
