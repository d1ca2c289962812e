import { hostname } from 'node:os';
import manifest from '../../../package.json' with { type: 'json' };
import type { Platform } from '../ports.ts';
import { PostgresBlobs } from './blobs.ts';
import { openBucket } from './bucket.ts';
import { PostgresCluster } from './cluster.ts';
import { targetOf } from './config.ts';
import { Database } from './database.ts';
import { PostgresInventory } from './inventory.ts';
import { DatabaseKeys } from './keys.ts';
import { MasterKeys } from './master-keys.ts';
import { Presence } from './presence.ts';
import { PostgresQueue } from './queue.ts';
import { prepareSchema } from './schema.ts';
import { Session } from './session.ts';
import { PostgresStore } from './store.ts';

export interface PostgresPlatform extends Platform {
  store: PostgresStore;
  queue: PostgresQueue;
  keys: DatabaseKeys;
  inventory: PostgresInventory;
  cluster: PostgresCluster;
  database: Database;
  session: Session;
  presence: Presence;
  close(): Promise<void>;
}

export interface PostgresOptions {
  /** Names this process among the others. */
  id: string;
  /** Whether a database without packrun's tables gets them. */
  creates?: boolean;
  takeoverMs?: number;
}

/** The ports over the database of `PACKRUN_DATABASE_URL`, which any number of processes on any machines may share. */
export async function openPostgresPlatform(
  env: Record<string, string | undefined>,
  { id, creates = true, takeoverMs = 3000 }: PostgresOptions,
): Promise<PostgresPlatform> {
  const target = targetOf(env.PACKRUN_DATABASE_URL?.trim() ?? '', 'PACKRUN_DATABASE_URL');
  const directUrl = env.PACKRUN_DATABASE_DIRECT_URL?.trim();
  const direct = directUrl ? targetOf(directUrl, 'PACKRUN_DATABASE_DIRECT_URL') : target;
  const masterKeys = MasterKeys.from(env);
  const bucketUrl = env.PACKRUN_BLOBS_URL?.trim().replace(/\/$/, '');
  const bucket = bucketUrl ? await openBucket(bucketUrl, env) : undefined;

  const database = new Database(target, id, direct !== target);
  await prepareSchema(database, { keys: masterKeys, blobs: bucketUrl || 'the database', creates });
  const store = new PostgresStore(database);
  const blobs = bucket ?? new PostgresBlobs(database);
  const keys = new DatabaseKeys(database, store, masterKeys);
  const inventory = new PostgresInventory(database, store, blobs, keys);
  const session = new Session(database, direct, id);
  const { version } = manifest;
  const facts = { host: hostname(), pid: process.pid, version, keys: masterKeys.fingerprints, takeoverMs };
  return {
    store,
    queue: new PostgresQueue(database),
    blobs,
    keys,
    inventory,
    cluster: new PostgresCluster(database, session, id),
    database,
    session,
    presence: new Presence(database, session, id, facts),
    async close() {
      inventory.close();
      session.close();
      await database.close();
    },
  };
}
