import { randomUUID } from 'node:crypto';
import { PackrunError, codeOf } from '../../base/errors.ts';
import type { Inventory, Item } from '../ports.ts';
import type { ListedBlobs } from './blobs.ts';
import type { Connection, Database } from './database.ts';
import type { DatabaseKeys } from './keys.ts';
import { COLUMNS, toItem, type PostgresStore, type Row } from './store.ts';

const PAGE_BYTES = 1_000_000;
const PAGE_ITEMS = 2000;
/** A walk that is left keeps vacuum from its work, so it is ended. */
const WALK_IDLE_MS = 120_000;

interface Walk {
  connection: Connection;
  snapshot: string;
  timer: NodeJS.Timeout;
}

export class PostgresInventory implements Inventory {
  readonly isSnapshot = true;
  private readonly walks = new Map<string, Walk>();

  constructor(
    private readonly database: Database,
    private readonly store: PostgresStore,
    private readonly blobs: ListedBlobs,
    private readonly keys: DatabaseKeys,
  ) {}

  /** A walk reads within one transaction. Its cursor names the snapshot, so that any server can give the next page. */
  async items(namespace: string, cursor?: string): Promise<{ items: Item[]; cursor?: string }> {
    const [id = randomUUID(), snapshot, partition = `${namespace}/`, key = ''] = cursor?.split('\n') ?? [];
    const known = this.walks.get(id);
    const walk = known?.connection.isOpen ? known : await this.begin(id, snapshot);
    walk.timer.refresh();
    const rows = await walk.connection.query<[string, ...Row]>(
      `SELECT partition, ${COLUMNS} FROM (
         SELECT *, sum(length(value)) OVER (ORDER BY partition, key) - length(value) AS before FROM ${this.database.schema}.items
         WHERE (partition, key) > ($1, $2) AND partition >= $3 AND partition < $4 ORDER BY partition, key LIMIT ${PAGE_ITEMS}
       ) page WHERE before < ${PAGE_BYTES} ORDER BY partition, key`,
      // "0" follows "/".
      [partition, key, `${namespace}/`, `${namespace}0`],
    );
    const items = rows.map(([found, ...row]) => toItem(found, row));
    const last = items.at(-1);
    if (last) return { items, cursor: [id, walk.snapshot, last.partition, last.key].join('\n') };
    this.end(id);
    return { items };
  }

  blobKeys(folder: string, after?: string): AsyncIterable<string> {
    return this.blobs.keys(folder, after);
  }

  async namespaces(): Promise<string[]> {
    return (await this.store.owners()).filter((name) => !name.startsWith('~'));
  }

  async faults(): Promise<string[]> {
    const off = await this.database.query<[string]>(
      `SELECT name FROM pg_settings WHERE name IN ('fsync', 'synchronous_commit', 'autovacuum') AND setting = 'off'`,
    );
    const harmOf = (name: string) =>
      name === 'autovacuum' ? 'its tables grow without end' : 'a crash can lose steps that were committed';
    return [
      ...off.map(([name]) => `PostgreSQL has ${name} off, so ${harmOf(name)}. Turn it on.`),
      await this.keys.fault(),
    ].filter((fault) => fault !== false);
  }

  close(): void {
    for (const id of this.walks.keys()) this.end(id);
  }

  private async begin(id: string, from: string | undefined): Promise<Walk> {
    const isOver = new PackrunError('conflict', 'This backup has been idle for too long. Start it again.');
    if (from !== undefined && !/^[\dA-F-]+$/.test(from)) throw isOver;
    this.end(id);
    const connection = await this.database.connect();
    await connection.query('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
    if (from !== undefined) {
      await connection.query(`SET TRANSACTION SNAPSHOT '${from}'`).catch((error: Error) => {
        throw /^(22023|42704|55000)$/.test(codeOf(error.cause) ?? '') ? isOver : error;
      });
    }
    const [row] = await connection.query<[string]>('SELECT pg_export_snapshot()');
    const walk = { connection, snapshot: row![0], timer: setTimeout(() => this.end(id), WALK_IDLE_MS).unref() };
    this.walks.set(id, walk);
    return walk;
  }

  private end(id: string): void {
    const walk = this.walks.get(id);
    clearTimeout(walk?.timer);
    this.walks.delete(id);
    walk?.connection.close();
  }
}
