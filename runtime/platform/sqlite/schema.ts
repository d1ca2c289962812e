import { PackrunError } from '../../base/errors.ts';
import type { Connection } from './sqlite.ts';

/** Each leads from the format of its index to the next. One that was released never changes. */
const MIGRATIONS = [
  // Rows lie in the order of their writing, so a commit for many runs touches few pages. The value comes last, so that
  // a scan for expired rows does not read it.
  `CREATE TABLE items (
     partition TEXT NOT NULL, key TEXT NOT NULL, version TEXT, due_at INTEGER, expires_at INTEGER, value TEXT NOT NULL
   );
   CREATE UNIQUE INDEX items_by_key ON items (partition, key);
   CREATE INDEX items_by_due ON items (due_at) WHERE due_at IS NOT NULL;
   CREATE TABLE messages (
     id INTEGER PRIMARY KEY AUTOINCREMENT, visible_at INTEGER NOT NULL, group_name TEXT, failures INTEGER NOT NULL,
     body TEXT NOT NULL
   );
   CREATE INDEX messages_by_time ON messages (visible_at);
   CREATE TABLE dead_letters (failed_at INTEGER NOT NULL, reason TEXT NOT NULL, body TEXT NOT NULL);`,

  `CREATE TABLE health (probes INTEGER NOT NULL);
   INSERT INTO health VALUES (0);
   ALTER TABLE messages ADD COLUMN sent_at INTEGER NOT NULL DEFAULT 0;`,
];

const FORMAT = MIGRATIONS.length;

function formatOf(connection: Connection, file: string): number {
  const { user_version: format } = connection.prepare('PRAGMA user_version').get() as { user_version: number };
  if (format > FORMAT) throw new PackrunError('unavailable', `${file} is from a newer packrun. Upgrade this one.`);
  return format;
}

/** Readies a new connection, and brings its file to the present format. After an error, it is to be closed. */
export function prepareSchema(connection: Connection, file: string, hasDrivers: () => boolean): void {
  const isCurrent = formatOf(connection, file) === FORMAT;
  // macOS needs `fullfsync` to reach the disk itself. Elsewhere it does nothing.
  connection.exec(
    'PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA cache_size = -16000',
  );
  if (isCurrent) return;

  connection.exec('BEGIN IMMEDIATE');
  // Another process may have been first.
  const format = formatOf(connection, file);
  // A process checks the format only when it starts, and would go on to meet records that it cannot read.
  if (format > 0 && format < FORMAT && hasDrivers()) {
    throw new PackrunError(
      'unavailable',
      `An older packrun still drives the runs of ${file}, which this one has to upgrade. Stop it, and try again.`,
    );
  }
  connection.exec(`${MIGRATIONS.slice(format).join('\n')} PRAGMA user_version = ${FORMAT}; COMMIT`);
}
