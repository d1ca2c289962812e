import type { BigIntStats } from 'node:fs';
import { opendir, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { codeOf } from '../../base/errors.ts';
import { wildcardMatcher } from '../../base/wildcards.ts';
import type { FileEntry } from '../../commands/agents.ts';

/** Ends the name of a file that is still being written. No selection includes one. */
export const DRAFT_SUFFIX = '.packrun-part';

export interface Found {
  path: string;
  /** Below the folder of the selection. */
  segments: string[];
  stats: BigIntStats;
}

export interface Selection {
  folder: string;
  /** The path names one file. */
  isSingle: boolean;
  /** The path names a file or a folder, and is no pattern. */
  exists: boolean;
  /** Files and folders, in no set order. Links to folders are not followed. */
  entries(): AsyncGenerator<Found>;
}

export async function statIfPresent(path: string): Promise<BigIntStats | undefined> {
  try {
    return await stat(path, { bigint: true });
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'ELOOP'].includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}

/** What a file, a folder, or a folder and a name with wildcards stands for. */
export async function select(given: string, recursive = false): Promise<Selection> {
  const path = resolve(given);
  const stats = await statIfPresent(path);
  const [folder, pattern] = stats?.isDirectory() ? [path, '*'] : [dirname(path), basename(path)];
  const isSingle = stats !== undefined && !stats.isDirectory() && !recursive;
  const matches = wildcardMatcher(pattern, { ignoreCase: process.platform === 'win32' });

  async function* walk(segments: string[]): AsyncGenerator<Found> {
    const inside = join(folder, ...segments);
    if (!(await statIfPresent(inside))?.isDirectory()) return;
    for await (const entry of await opendir(inside)) {
      const below = [...segments, entry.name];
      const isWanted = matches(entry.name) && !entry.name.endsWith(DRAFT_SUFFIX);
      const found = isWanted ? await statIfPresent(join(inside, entry.name)) : undefined;
      if (found) yield { path: join(inside, entry.name), segments: below, stats: found };
      if (recursive && entry.isDirectory()) yield* walk(below);
    }
  }
  async function* entries(): AsyncGenerator<Found> {
    if (isSingle) yield { path, segments: [pattern], stats };
    else yield* walk([]);
  }
  return { folder, isSingle, exists: stats !== undefined, entries };
}

/** The regular files, ordered by path. */
export async function filesOf(selection: Selection): Promise<Found[]> {
  const files: Found[] = [];
  for await (const found of selection.entries()) if (found.stats.isFile()) files.push(found);
  return files.sort((a, b) => (a.path < b.path ? -1 : 1));
}

export function entryOf({ path, stats }: Found): FileEntry {
  return { path, bytes: Number(stats.size), modifiedAt: stats.mtime.toISOString() };
}

export function stampOf({ ino, size, mtimeNs }: BigIntStats): string {
  return `${ino}.${size}.${mtimeNs}`;
}
