import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import type { Contrib } from '@cyclonedx/cyclonedx-library';
import { fromCheckout } from '../fingerprint.ts';

export type Manifest = Contrib.FromNodePackageJson.Types.NodePackageJson & {
  name: string;
  version: string;
  dependencies?: Record<string, string>;
};

export interface Library {
  /** `NAME@VERSION` */
  id: string;
  folder: string;
  manifest: Manifest;
}

/** These are published with their dependencies compiled in, where esbuild cannot see them. */
const ALREADY_BUNDLED = ['@dagrejs/dagre', 'tar'];

export function readLibrary(folder: string): Library {
  const manifest: Manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return { id: `${manifest.name}@${manifest.version}`, folder, manifest };
}

/** The libraries in these folders and those compiled into them: each version once, in a fixed order. */
export function librariesIn(folders: string[]): Library[] {
  const found = folders
    .map(readLibrary)
    .flatMap((library) => (ALREADY_BUNDLED.includes(library.manifest.name) ? withDependencies(library) : library));
  return [...new Map(found.map((library) => [library.id, library])).values()].sort((a, b) => (a.id < b.id ? -1 : 1));
}

function withDependencies(library: Library): Library[] {
  const require = createRequire(resolve(library.folder, 'package.json'));
  const dependencies = Object.keys(library.manifest.dependencies ?? {}).map((name) => {
    const folder = (require.resolve.paths(name) ?? []).map((parent) => join(parent, name)).find(existsSync);
    if (!folder) throw new Error(`${library.id} contains ${name}, which is not installed. Run npm ci.`);
    return readLibrary(fromCheckout(folder));
  });
  return [library, ...dependencies.flatMap(withDependencies)];
}
