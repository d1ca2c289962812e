import { createRequire } from 'node:module';
import type * as Sqlite from '@photostructure/sqlite';
import { PackrunError, messageOf } from '../../base/errors.ts';

export type Connection = Sqlite.DatabaseSyncInstance;
export type Statement = Sqlite.StatementSyncInstance;

/** Those of SQLite's result codes that are told apart. */
const FAULTS = {
  5: 'locked', // BUSY
  8: 'closed', // READONLY
  10: 'disk', // IOERR
  11: 'damaged', // CORRUPT
  13: 'disk', // FULL
  14: 'closed', // CANTOPEN
  15: 'locked', // PROTOCOL
  26: 'damaged', // NOTADB
} as const;

/** Before 3.51.3, SQLite can lose commits when several processes share a file. */
export function isSafeVersion(version = '0'): boolean {
  return version.localeCompare('3.51.3', 'en', { numeric: true }) >= 0;
}

function builtIn(): typeof Sqlite | undefined {
  // Node 22 warns that the module is experimental, which a user can do nothing about.
  // oxlint-disable-next-line typescript/unbound-method -- it is only put back
  const { emitWarning } = process;
  process.emitWarning = () => undefined;
  try {
    return process.getBuiltinModule('node:sqlite') as typeof Sqlite | undefined;
  } finally {
    process.emitWarning = emitWarning;
  }
}

function packaged(): typeof Sqlite {
  try {
    return createRequire(import.meta.url)('@photostructure/sqlite') as typeof Sqlite;
  } catch (error) {
    const cause = `The package @photostructure/sqlite does not load here (${messageOf(error).split('\n')[0]}).`;
    throw new PackrunError('unavailable', `${cause} Use a Node whose own SQLite is 3.51.3 or later.`, { cause: error });
  }
}

let library: typeof Sqlite | undefined;

/** The connection never waits for a lock, since that would stop the event loop. */
export function connect(file: string, options: { readOnly?: boolean } = {}): Connection {
  library ??= (isSafeVersion(process.versions.sqlite) && builtIn()) || packaged();
  return new library.DatabaseSync(file, { ...options, timeout: 0 });
}

/** What an error says of the file. Nothing means that the fault is the statement's own. */
export function faultOf(error: unknown): (typeof FAULTS)[keyof typeof FAULTS] | undefined {
  const { errcode = 0 } = error as { errcode?: number };
  return FAULTS[(errcode & 0xff) as keyof typeof FAULTS];
}
