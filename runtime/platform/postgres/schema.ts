import { PackrunError } from '../../base/errors.ts';
import { EPOCH, type Connection, type Database } from './database.ts';
import type { MasterKeys } from './master-keys.ts';
import { MIGRATIONS } from './migrations.ts';

const FORMAT = MIGRATIONS.length;
const OLDEST_VERSION = 14;
const MIGRATION_MS = 600_000;

/** What all processes of a deployment must agree on. */
export interface Agreement {
  keys: MasterKeys;
  /** Where the blobs are. */
  blobs: string;
  /** Whether a database without packrun's tables gets them. */
  creates: boolean;
}

/** Brings the schema to the present format. Whatever it refuses, it has changed nothing. */
export async function prepareSchema(database: Database, agreement: Agreement): Promise<void> {
  const { schema, target } = database;
  const connection = await database.connect();
  try {
    await checkServer(connection, database);
    if ((await formatOf(connection, database, agreement)) === FORMAT) return;

    await connection.query('BEGIN');
    await connection.query('SELECT pg_advisory_xact_lock(hashtextextended($1, 0))', [schema], MIGRATION_MS);
    // Another server may have been first.
    const format = await formatOf(connection, database, agreement);
    // IF NOT EXISTS would need the right to create it, even where an admin has done so.
    const found = await connection.query('SELECT FROM pg_namespace WHERE nspname = $1', [target.schema]);
    if (found.length === 0) await connection.query(`CREATE SCHEMA ${schema}`);
    for (const migration of MIGRATIONS.slice(format)) await connection.query(migration(schema), [], MIGRATION_MS);
    if (format === 0) {
      const values = [agreement.keys.first, agreement.blobs];
      await connection.query(`INSERT INTO ${schema}.deployment (format, master_key, blobs) VALUES (0, $1, $2)`, values);
    }
    await connection.query(`UPDATE ${schema}.deployment SET format = ${FORMAT}`);
    await connection.query('COMMIT');
  } finally {
    connection.close();
  }
}

async function checkServer({ query }: Connection, database: Database): Promise<void> {
  const { target } = database;
  const [settings] = await query<[number, string, string, string, string]>(
    `SELECT current_setting('server_version_num')::int / 10000, current_setting('server_encoding'),
       current_setting('transaction_isolation'), current_setting('transaction_read_only'), ${EPOCH}`,
  );
  const [version, encoding, isolation, readOnly, epoch] = settings!;
  database.epoch = epoch;
  const problem = [
    version < OLDEST_VERSION && `is of PostgreSQL ${version}. Use ${OLDEST_VERSION} or later.`,
    encoding !== 'UTF8' && `has the encoding ${encoding}. Use one that was created with ENCODING 'UTF8'.`,
    readOnly === 'on' && `is read-only, as a standby is. Point ${target.variable} at the primary.`,
    isolation !== 'read committed' &&
      `has the isolation level ${isolation}. Set default_transaction_isolation to 'read committed' for packrun's user.`,
  ].find(Boolean);
  if (problem) throw new PackrunError('unavailable', `The database ${target.name} ${problem}`);
}

async function formatOf({ query }: Connection, { schema, target }: Database, agreement: Agreement): Promise<number> {
  const place = `The schema ${target.schema} of ${target.name}`;
  const tables = await query<[string, boolean]>(
    `SELECT relname, (SELECT bool_and(has_table_privilege(c.oid, it)) FROM unnest('{SELECT,INSERT,UPDATE,DELETE}'::text[]) it)
     FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = $1 AND relkind = 'r'`,
    [target.schema],
  );
  if (!tables.some(([name]) => name === 'deployment')) {
    if (agreement.creates) return 0;
    const remedy = `The first server, run or install fills it. If your data is elsewhere, correct ${target.variable}.`;
    throw new PackrunError('not_found', `${place} holds nothing of packrun. ${remedy}`);
  }
  const closed = tables.flatMap(([name, isOpen]) => (isOpen ? [] : name)).sort();
  if (closed.length > 0) {
    const remedy = 'Connect as their owner, or grant SELECT, INSERT, UPDATE and DELETE on them.';
    throw new PackrunError('unavailable', `${place} denies this user rights on ${closed.join(', ')}. ${remedy}`);
  }

  const format = (await query<[number]>(`SELECT format FROM ${schema}.deployment`))[0]![0];
  if (format > FORMAT) throw new PackrunError('unavailable', `${place} is from a newer packrun. Upgrade this one.`);
  const [row] = await query<[string, string | null, string]>(
    `SELECT master_key, former_key, blobs FROM ${schema}.deployment`,
  );
  const [masterKey, formerKey, blobs] = row!;
  agreement.keys.demand(masterKey, formerKey);
  if (blobs === agreement.blobs) return format;
  const remedy = 'Give all servers the same PACKRUN_BLOBS_URL. To move the blobs, restore a backup into a new schema.';
  throw new PackrunError('unavailable', `${place} has its blobs in ${blobs}, not in ${agreement.blobs}. ${remedy}`);
}
