import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { filesBelow } from '../../runtime/packs/sources.ts';

const FOLDERS = ['actions', 'infra', 'packs', 'runtime', 'scripts/build'];
const SETTINGS = ['package.json', 'package-lock.json', 'tsconfig.json'];

/** Changes with everything that the build reads from the checkout at `root`. */
export function fingerprintOf(root: string): string {
  const files = [
    ...SETTINGS.filter((file) => existsSync(join(root, file))),
    ...FOLDERS.flatMap((folder) => [...filesBelow(join(root, folder))].map((file) => join(folder, file))),
  ];
  const hash = createHash('sha256');
  for (const file of files) hash.update(`\0${file}\0`).update(readFileSync(join(root, file)));
  return hash.digest('hex');
}
