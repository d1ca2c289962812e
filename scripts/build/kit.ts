import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { sha256 } from '../../runtime/packs/local.ts';
import { modulesOf } from './bundle.ts';
import type { Built } from './dist.ts';
import { sourcesBelow } from './fingerprint.ts';

/** Part of the key under which users' packs are cached. */
const BUILD_ID = 'dist/kit/build-id';

/** The builder compiles each pack together with the source of the authoring kit, so the package carries that. */
export async function buildKit(): Promise<Built> {
  const files = sourcesBelow('actions');
  // The shipped packs are built next, and must not find a file that is gone.
  rmSync('dist/kit', { recursive: true, force: true });
  for (const file of files) cpSync(`actions/${file}`, `dist/kit/${file}`);
  const builder = await modulesOf('runtime/packs/load.ts');
  const sources = ['package.json', ...files.map((file) => `actions/${file}`), ...builder];
  writeFileSync(BUILD_ID, sha256(sources.map((file) => sha256(readFileSync(file))).join()));
  return {
    inputs: ['actions/', ...sources],
    outputs: [BUILD_ID, ...files.map((file) => `dist/kit/${file}`)],
    included: [],
  };
}
