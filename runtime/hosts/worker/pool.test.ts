import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate, setTimeout as delay } from 'node:timers/promises';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { PROBE_PACK, branch, sequence, task } from '../../../test/cloud/workloads.ts';
import { startServer } from '../../../test/harness/back-ends.ts';
import { cli, eventually, homeWithSharedBuilds, scratchFolder } from '../../../test/harness/support.ts';
import { packagePath } from '../../base/locations.ts';
import { remoteClient } from '../../client/remote.ts';
import { openRuntime } from '../../index.ts';

let server, client;
beforeAll(async () => {
  server = await startServer({ env: { PACKRUN_WORKER_MEMORY_MB: '64' } });
  client = remoteClient(server.url, server.token);
  await cli(['install', PROBE_PACK, packagePath('test/fixtures/ledger')], { home: server.home });
});
afterAll(() => server?.stop());

const run = (definition, input) =>
  client.start({ file: 'test.asl.json', text: JSON.stringify(definition) }, input, { waitSeconds: 100 });

test.each([
  ['exits', task('Misbehave', { Parameters: { how: 'exit' } }), 'Packrun.Crashed', 'process.exit(3)'],
  ['spins', task('Misbehave', { Parameters: { how: 'spin' }, TimeoutSeconds: 1 }), 'States.Timeout', 'within 1 s'],
  ['leaks', task('Hoard'), 'Packrun.Crashed', 'more than 64 MB'],
  ['throws where nothing catches', task('ThrowLater'), 'Packrun.Crashed', 'Nobody catches this.'],
])('an action that %s fails alone, whatever shares its trip to the worker', async (_, state, name, cause) => {
  const caught = { ...state, Catch: [{ ErrorEquals: ['States.ALL'], Next: 'Caught' }], End: true };
  const add = (count) => branch(`Add${count}_`, task('Increment', { Parameters: { count } }));
  const bad = { StartAt: 'Bad', States: { Bad: caught, Caught: { Type: 'Succeed' } } };
  const { output } = await run(sequence({ Type: 'Parallel', Branches: [add(0), bad, add(1)] }));
  expect(output).toEqual([{ count: 1 }, { Error: name, Cause: expect.stringContaining(cause) }, { count: 2 }]);
  expect(server.child.exitCode).toBe(null);
});

test('more input than one text can hold reaches the workers', async () => {
  const map = { Type: 'Map', ItemsPath: '$.items', ItemSelector: { 'text.$': '$.text' } };
  const definition = sequence({ ...map, ItemProcessor: branch('Each', task('Digest')) });
  const { output } = await run(definition, { text: 'x'.repeat(5_000_000), items: Array(120).fill(0) });
  expect([output.length, new Set(output.map(({ hash }) => hash)).size]).toEqual([120, 1]);
});

test('slow actions run side by side', async () => {
  const file = join(scratchFolder(), 'gate');
  const items = Array.from({ length: 5 }, () => ({ file }));
  const running = run(sequence({ Type: 'Map', ItemProcessor: branch('Item', task('Gate')) }), items);
  await eventually(() => existsSync(file) && readFileSync(file, 'utf8') === 'started\n'.repeat(5));
  writeFileSync(`${file}.open`, '');
  expect((await running).status).toBe('succeeded');
});

test('an action that was in time succeeds, however long the driver is too busy to hear of it', async () => {
  const home = homeWithSharedBuilds();
  await cli(['install', PROBE_PACK, packagePath('test/fixtures/ledger')], { home });
  const runtime = await openRuntime({ home });
  onTestFinished(() => runtime.close());
  const start = (state) => runtime.start({ file: 'test.asl.json', text: JSON.stringify(sequence(state)) });
  const file = join(scratchFolder(), 'gate');
  const runs = [
    await start(task('Toil', { Parameters: { ms: 6000, beats: true }, HeartbeatSeconds: 3 })),
    await start(task('Gate', { Parameters: { file }, TimeoutSeconds: 3 })),
  ];
  await eventually(() => existsSync(file));
  await delay(100);
  // From here, the event loop comes to its timers before its messages.
  await setImmediate();
  writeFileSync(`${file}.open`, '');
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3500);
  const ends = await Promise.all(runs.map(({ runId }) => runtime.getRun(runId, { waitSeconds: 60 })));
  expect(ends.map(({ status, error }) => error?.name ?? status)).toEqual(['succeeded', 'succeeded']);
});
