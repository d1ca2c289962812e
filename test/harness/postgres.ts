import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { freePort } from './packs.ts';
import { eventually } from './support.ts';

const DEBIAN = '/usr/lib/postgresql';
const version = existsSync(DEBIAN) ? readdirSync(DEBIAN).toSorted().at(-1) : undefined;

/** The server's program, for `lacksProgram`. */
export const POSTGRES = join(DEBIAN, version ?? 'VERSION', 'bin', 'postgres');

export interface Postgres {
  /** Of the superuser, who needs no password. */
  url: string;
  folder: string;
  /** As `pg_ctl stop --mode immediate` does: with no checkpoint, and no word to its clients. */
  crash(this: void): Promise<void>;
  start(this: void): Promise<void>;
  stop(this: void): Promise<void>;
}

/** PostgreSQL and PgBouncer refuse to run as root. */
export function unprivileged(): { uid: number; gid: number } | undefined {
  const idOf = (flag: string) => Number(execFileSync('id', [flag, 'postgres'], { encoding: 'utf8' }));
  return process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;
}

/** Starts Debian's PostgreSQL on loopback. By default it syncs every commit. `settings` are as `NAME=VALUE`. */
export async function startPostgres(...settings: string[]): Promise<Postgres | undefined> {
  if (!version) return undefined;
  const cwd = mkdtempSync(join(tmpdir(), 'packrun-postgres-'));
  const user = unprivileged();
  if (user) chownSync(cwd, user.uid, user.gid);
  chmodSync(cwd, 0o700);
  const options = ['-D', cwd, '-U', 'admin', '--auth=trust', '--no-sync', '--encoding=UTF8'];
  execFileSync(join(POSTGRES, '..', 'initdb'), options, { ...user, cwd, stdio: 'ignore' });

  const port = String(await freePort());
  const flags = ['-D', cwd, '-h', '127.0.0.1', '-p', port, '-k', cwd, ...settings.flatMap((it) => ['-c', it])];
  let server: ChildProcess;
  async function start(): Promise<void> {
    // In a group of its own, so that Ctrl-C leaves it up until its clients have stopped.
    server = spawn(POSTGRES, flags, { ...user, cwd, detached: true });
    let log = '';
    server.stderr!.on('data', (text: Buffer) => (log = log.slice(-10_000) + text.toString()));
    await eventually(() => {
      if (server.exitCode !== null) throw new Error(`PostgreSQL has ended:\n${log}`);
      return log.includes('ready to accept connections');
    });
  }
  async function end(signal: NodeJS.Signals): Promise<void> {
    if (server.exitCode === null && server.kill(signal)) await once(server, 'exit');
  }
  const abandon = () => server.kill('SIGQUIT');
  process.once('exit', abandon);
  await start();
  return {
    url: `postgresql://admin@127.0.0.1:${port}/postgres`,
    folder: cwd,
    crash: () => end('SIGQUIT'),
    start,
    async stop() {
      await end('SIGINT');
      process.off('exit', abandon);
      rmSync(cwd, { recursive: true });
    },
  };
}

export const newMasterKey = () => randomBytes(32).toString('base64');

/** The environment of a new deployment, in a schema of its own. */
export function newDeployment(url: string) {
  const schema = `test_${randomBytes(6).toString('hex')}`;
  return { schema, env: { PACKRUN_DATABASE_URL: `${url}?schema=${schema}`, PACKRUN_MASTER_KEY: newMasterKey() } };
}

/** Runs one statement on a connection of its own. */
export async function sql(url: string, text: string, values?: unknown[]): Promise<Record<string, unknown>[]> {
  const client = new pg.Client(url.replace(/\?.*/, ''));
  await client.connect();
  try {
    return (await client.query<Record<string, unknown>>(text, values)).rows;
  } finally {
    await client.end();
  }
}
