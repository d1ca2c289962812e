import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

let root: string | undefined;

/** A path inside the packrun package, whether this code runs from its source or from a bundle in `dist/`. */
export function packagePath(...parts: string[]): string {
  root ??= findRoot(dirname(fileURLToPath(import.meta.url)));
  return join(root, ...parts);
}

function findRoot(folder: string): string {
  if (existsSync(join(folder, 'bin', 'packrun.cjs'))) return folder;
  if (dirname(folder) === folder) throw new Error('The packrun package is incomplete. Install it again.');
  return findRoot(dirname(folder));
}

/** The embedded data folder. */
export function homeFolder(): string {
  return resolve(process.env.PACKRUN_HOME || join(homedir(), '.packrun'));
}

/** Then PostgreSQL holds the data, and the data folder only what belongs to this machine. */
export function hasDatabaseUrl(): boolean {
  return Boolean(process.env.PACKRUN_DATABASE_URL?.trim());
}

export function databaseFile(home: string): string {
  return join(home, 'packrun.db');
}
