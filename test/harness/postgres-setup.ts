import { startPostgres } from './postgres.ts';

/** The suites share one PostgreSQL, in which each deployment has a schema. */
export default async function setup(): Promise<() => Promise<void>> {
  const postgres = await startPostgres('max_connections=300');
  if (!postgres) throw new Error('These suites need the Debian package postgresql.');
  process.env.PACKRUN_TEST_POSTGRES = postgres.url;
  return postgres.stop;
}
