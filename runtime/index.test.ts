import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { SimpleServiceProvider } from '../actions/index.ts';
import { scratchFolder } from '../test/harness/support.ts';
import { packagePath } from './base/locations.ts';
import { loadPack, openRuntime } from './index.ts';

let shop;
beforeAll(async () => {
  vi.stubEnv('PACKRUN_HOME', scratchFolder());
  shop = await loadPack(packagePath('docs/examples'));
});

async function open(services, home = scratchFolder()) {
  const runtime = await openRuntime({ home, services });
  onTestFinished(() => runtime.close());
  const run = (target, input) => runtime.start(target, input, { packs: [shop], waitSeconds: 60 });
  return { runtime, run, home };
}

test.each([
  [false, ['lamp']],
  [true, []],
])(
  "an action gets the program's service, unless those of packs are preferred (%s)",
  async (preferPackServices, expected) => {
    const taken = [];
    const services = new SimpleServiceProvider({ preferPackServices });
    services.put('Stock', { take: async (item) => taken.push(item) > 0 });
    const { run } = await open(services);
    expect((await run('Reserve', { item: 'lamp' })).output).toEqual({ reserved: true });
    expect(taken).toEqual(expected);
  },
);

test('a program can wrap the store', async () => {
  const written = [];
  const services = new SimpleServiceProvider();
  services.put('StoreWrapper', {
    wrap: (store) =>
      Object.assign(Object.create(store), {
        put: (item, ...how) => (written.push(item.value), store.put(item, ...how)),
      }),
  });
  const { run } = await open(services);
  await run('HalloAction', { yourname: 'Max' });
  expect(written.join()).toContain('Hallo Max');
});

test('a program can encode what is stored, and reads it back', async () => {
  const invert = (bytes) => bytes.map((byte) => 255 - byte);
  const services = new SimpleServiceProvider();
  services.put('ValueEncoding', { encode: invert, decode: invert });
  const { run, runtime, home } = await open(services);
  const { runId } = await run('HalloAction', { yourname: 'Max' });
  await runtime.close();

  const again = await open(services, home);
  expect((await again.runtime.getRun(runId)).output).toEqual({ greeting: 'Hallo Max' });
  const stored = ['packrun.db', 'packrun.db-wal'].map((file) => readFileSync(join(home, file), 'latin1')).join();
  expect([stored.includes(runId), stored.includes('Hallo Max')]).toEqual([true, false]);
});
