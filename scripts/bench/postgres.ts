import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../../test/harness/packs.ts';
import { eventually } from '../../test/harness/support.ts';

const DEBIAN = '/usr/lib/postgresql';

export interface Postgres {
  url: string;
  stop(this: void): Promise<void>;
}

/** Starts Debian's PostgreSQL on loopback with its default settings, which sync every commit. */
export async function startPostgres(): Promise<Postgres | undefined> {
  const version = existsSync(DEBIAN) ? readdirSync(DEBIAN).toSorted().at(-1) : undefined;
  if (!version) return undefined;
  const program = (name: string) => join(DEBIAN, version, 'bin', name);

  const cwd = mkdtempSync(join(tmpdir(), 'packrun-postgres-'));
  // It refuses to run as root.
  const idOf = (flag: string) => Number(execFileSync('id', [flag, 'postgres'], { encoding: 'utf8' }));
  const user = process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;
  if (user) chownSync(cwd, user.uid, user.gid);
  chmodSync(cwd, 0o700);
  execFileSync(program('initdb'), ['-D', cwd, '-U', 'bench', '--auth=trust', '--no-sync', '--encoding=UTF8'], {
    ...user,
    cwd,
    stdio: 'ignore',
  });

  const port = String(await freePort());
  const server = spawn(program('postgres'), ['-D', cwd, '-h', '127.0.0.1', '-p', port, '-k', cwd], { ...user, cwd });
  let log = '';
  server.stderr.on('data', (text: Buffer) => (log += text.toString()));
  await eventually(() => log.includes('ready to accept connections'));
  return {
    url: `postgresql://bench@127.0.0.1:${port}/bench`,
    async stop() {
      server.kill('SIGINT');
      await once(server, 'exit');
      rmSync(cwd, { recursive: true });
    },
  };
}
