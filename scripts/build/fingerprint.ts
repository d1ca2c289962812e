import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { posix, relative, sep } from 'node:path';
import { filesBelow } from '../../runtime/packs/sources.ts';

/** A hash for each path. Paths start at the checkout, and one that ends in `/` stands for the names below it. */
export type Fingerprint = Record<string, string>;

export const fromCheckout = (file: string) => relative('.', file).replaceAll(sep, '/');

/** The folder of the installed library that a file belongs to. */
export function libraryOf(path: string): string | undefined {
  return /^(.*\/)?node_modules\/(@[^/]+\/)?[^/]+(?=\/)/.exec(path)?.[0];
}

export function sourcesBelow(folder: string): string[] {
  return [...filesBelow(folder)].filter((file) => !file.startsWith('fixtures/'));
}

/** The paths to watch for a build that has read these. */
export function watchedFor(inputs: string[]): string[] {
  const watched = inputs.flatMap((path) => {
    const library = libraryOf(path);
    // A library changes only with its version, and hashing all its files would slow down every `npx packrun`.
    return library ? [`${library}/package.json`] : [path, ...settingsAbove(path)];
  });
  return [...new Set(watched)].sort();
}

/** The compilers look for these in every folder on the way up, so a new one matters too. */
function settingsAbove(path: string): string[] {
  const folder = posix.dirname(path);
  const own = ['package.json', 'tsconfig.json'].map((name) => posix.join(folder, name));
  return folder === posix.dirname(folder) ? own : [...own, ...settingsAbove(folder)];
}

export function hashAt(path: string): string {
  if (!statSync(path, { throwIfNoEntry: false })) return 'absent';
  const content = path.endsWith('/') ? sourcesBelow(path).join('\0') : readFileSync(path);
  return createHash('sha256').update(content).digest('base64url');
}

/** A file that was saved after `since` may have been read before that, so it gets a hash that nothing matches. */
export function fingerprintOf(paths: string[], since = Infinity): Fingerprint {
  const isNewer = (path: string) => Math.floor(statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? 0) > since;
  return Object.fromEntries(
    paths.map((path) => {
      const hash = hashAt(path);
      return [path, isNewer(path) ? 'changed during the build' : hash];
    }),
  );
}

export function isUnchanged(fingerprint: Fingerprint): boolean {
  return Object.entries(fingerprint).every(([path, hash]) => hashAt(path) === hash);
}
