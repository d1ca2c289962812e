import childProcess from 'node:child_process';
import { syncBuiltinESMExports } from 'node:module';
import { Server } from 'node:net';
import { vi } from 'vitest';
import type * as Locations from '../../runtime/base/locations.ts';

// Without this, a unit test that needs the build would pass wherever there happens to be one.

const refusing = vi.hoisted(() => (deed: string) => (): never => {
  throw new Error(`A unit test may not ${deed}. Take ".unit" out of the name of its file.`);
});

vi.mock('../../runtime/base/locations.ts', async (importOriginal) => {
  const locations = await importOriginal<typeof Locations>();
  const packagePath = (...parts: string[]) =>
    /^dist(\/|$)/.test(parts.join('/')) ? refusing('use the build')() : locations.packagePath(...parts);
  return { ...locations, packagePath };
});

Server.prototype.listen = refusing('start a server');
for (const name of ['exec', 'execFile', 'execFileSync', 'execSync', 'fork', 'spawn', 'spawnSync']) {
  Object.assign(childProcess, { [name]: refusing('start a process') });
}
syncBuiltinESMExports();
