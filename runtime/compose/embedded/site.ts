import { opendir, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Site } from '../../features/statistics/features.ts';

/** A larger folder is measured in part, so that an estimate stays quick. */
const MOST_ENTRIES = 5000;

async function measure(path: string): Promise<{ bytes: number; files: number }> {
  const top = await stat(path);
  if (!top.isDirectory()) return { bytes: top.size, files: 1 };
  const total = { bytes: 0, files: 0 };
  const folders = [path];
  for (const folder of folders) {
    for await (const entry of await opendir(folder)) {
      if (total.files + folders.length >= MOST_ENTRIES) return total;
      if (entry.isDirectory()) folders.push(join(folder, entry.name));
      if (!entry.isFile()) continue;
      total.bytes += (await stat(join(folder, entry.name))).size;
      total.files++;
    }
  }
  return total;
}

/** This machine, on which the embedded runtime's actions find their files. */
export function localSite(): Site {
  return { name: hostname(), measure: (path) => measure(path).catch(() => undefined) };
}
