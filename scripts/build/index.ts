import { readdirSync, rmSync } from 'node:fs';
import { Dist } from './dist.ts';

// In a clone, `npx packrun` runs `prepare`. So a part's script, and with it the compiler, is loaded only if it is needed.

if (!process.argv.includes('--if-changed')) rmSync('dist', { recursive: true, force: true });
const dist = new Dist();
const script = (name: string) => `scripts/build/${name}.ts`;

async function makePacks() {
  await dist.make({ name: 'kit', script: script('kit'), build: async () => (await import('./kit.ts')).buildKit() });
  const folders = readdirSync('packs', { withFileTypes: true }).filter((entry) => entry.isDirectory());
  const packs = [];
  for (const path of folders.map(({ name }) => `packs/${name}`).sort()) {
    const build = async () => (await import('./packs.ts')).buildShippedPack(path);
    packs.push(await dist.make({ name: path, script: script('packs'), build }));
  }
  const described = packs.flatMap(({ result }) => result ?? []);
  await dist.make({
    name: 'pack-index',
    script: script('pack-index'),
    given: described.map(({ digest }) => digest),
    build: async () => (await import('./pack-index.ts')).buildPackIndex(described),
  });
  return packs;
}

const parts = await Promise.all([
  ...Object.entries({
    types: async () => (await import('./types.ts')).buildTypes(),
    library: async () => (await import('./library.ts')).buildLibrary(),
    'command-line': async () => (await import('./command-line.ts')).buildCommandLine(),
    functions: async () => (await import('./functions.ts')).buildFunctions(),
    console: async () => (await import('./console.ts')).buildConsole(),
  }).map(([name, build]) => dist.make({ name, script: script(name), build })),
  makePacks(),
]);

const libraries = [...new Set(parts.flat().flatMap((part) => part.libraries))].sort();
await dist.make({
  name: 'licenses',
  script: script('licenses/index'),
  given: libraries,
  build: async () => (await import('./licenses/index.ts')).buildLicenses(libraries),
});

dist.removeLeftovers();
// Not on stdout, which `npx packrun … --json` and `npm pack` need for themselves.
if (dist.rebuilt.length > 0) console.error(`Built ${dist.rebuilt.sort().join(', ')}.`);
