import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { packagePath } from '../../runtime/base/locations.ts';
import { scratchFolder } from '../../test/harness/support.ts';
import { Dist } from './dist.ts';

const PARTS = {
  kit: ['actions/index.ts', 'node_modules/@scope/library/lib/index.js'],
  pack: ['actions/index.ts', 'packs/files/', 'packs/files/flow.asl.yaml'],
  console: ['runtime/console/styles/main.css'],
};
const SOURCES = {
  'package.json': '{}',
  'package-lock.json': '{}',
  'actions/index.ts': '',
  'node_modules/@scope/library/package.json': '{}',
  'packs/files/flow.asl.yaml': '',
  'runtime/console/styles/main.css': '',
  'scripts/build/index.ts': '',
};

function write(file, text = 'changed') {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}

async function build({ parts = PARTS, given, during } = {}) {
  const dist = new Dist();
  const made = {};
  for (const [name, inputs] of Object.entries(parts)) {
    made[name] = await dist.make({
      name,
      script: packagePath('scripts/build/pack-index.ts'),
      given,
      async build() {
        await during?.();
        write(`dist/${name}/out.js`, name);
        return { inputs, outputs: [`dist/${name}/out.js`], included: inputs, result: name };
      },
    });
  }
  dist.removeLeftovers();
  return { rebuilt: dist.rebuilt, made };
}

beforeEach(async () => {
  process.chdir(scratchFolder(SOURCES));
  await build();
});
afterAll(() => process.chdir(packagePath()));

test.each([
  ['package.json', ['kit', 'pack', 'console']],
  ['package-lock.json', ['kit', 'pack', 'console']],
  ['scripts/build/index.ts', ['kit', 'pack', 'console']],
  ['actions/index.ts', ['kit', 'pack']],
  ['node_modules/@scope/library/package.json', ['kit']],
  ['packs/files/flow.asl.yaml', ['pack']],
  ['packs/files/new.ts', ['pack']],
  ['runtime/console/styles/main.css', ['console']],
  ['runtime/console/tsconfig.json', ['console']],
  ['dist/console/out.js', ['console']],
  ['dist/fingerprints/kit.json', ['kit']],
  ['packs/files/new.test.ts', []],
  ['runtime/not-imported.ts', []],
  ['docs/runs.md', []],
])('a change to %s rebuilds %j, once', async (file, parts) => {
  write(file);
  expect((await build()).rebuilt).toEqual(parts);
  expect((await build()).rebuilt).toEqual([]);
});

test('a part that is not rebuilt still gives its result and its libraries', async () => {
  expect((await build()).made.kit).toEqual({ result: 'kit', libraries: ['node_modules/@scope/library'] });
});

test('a part is rebuilt when an earlier one gives it something else', async () => {
  expect((await build({ given: 1 })).rebuilt).toEqual(['kit', 'pack', 'console']);
});

test('a missing output comes back, and the output of a part that is gone is removed', async () => {
  rmSync('dist/kit/out.js');
  await build({ parts: { kit: PARTS.kit } });
  expect([readFileSync('dist/kit/out.js', 'utf8'), existsSync('dist/pack')]).toEqual(['kit', false]);
});

test('a part that failed is built the next time', async () => {
  write('packs/files/flow.asl.yaml');
  await expect(build({ during: () => Promise.reject(new Error('Broken')) })).rejects.toThrow('Broken');
  expect((await build()).rebuilt).toEqual(['pack']);
});

test('a file that is saved during the build calls for another', async () => {
  write('packs/files/flow.asl.yaml');
  // The file system's clock is coarser than the process's.
  await build({ during: () => delay(50).then(() => write('packs/files/flow.asl.yaml', 'again')) });
  expect((await build()).rebuilt).toEqual(['pack']);
});
