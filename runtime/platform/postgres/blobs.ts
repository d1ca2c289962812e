import pLimit from 'p-limit';
import type { Blobs } from '../ports.ts';
import type { Database, Query } from './database.ts';

/** They leave the other connections of the pool to commits and reads. */
const TRANSFERS_AT_ONCE = 3;
const TRANSFER_MS = 120_000;
/** A row arrives as one text, of twice its size. */
const PIECE_BYTES = 4_000_000;
const KEYS_PER_PAGE = 500;

export interface ListedBlobs extends Blobs {
  keys(folder: string, after?: string): AsyncIterable<string>;
}

export class PostgresBlobs implements ListedBlobs {
  private readonly table: string;
  private readonly transfer: Query;

  constructor(private readonly database: Database) {
    this.table = `${database.schema}.blobs`;
    const inTurn = pLimit(TRANSFERS_AT_ONCE);
    this.transfer = (sql, values) => inTurn(() => database.query(sql, values, TRANSFER_MS));
  }

  async put(key: string, data: Uint8Array): Promise<void> {
    const put = `INSERT INTO ${this.table} VALUES ($1, $2) ON CONFLICT (key) DO UPDATE SET data = excluded.data`;
    await this.transfer(put, [key, Buffer.from(data.buffer, data.byteOffset, data.length)]);
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    if (key.includes('\0')) return undefined;
    const pieces = await this.transfer<[Buffer]>(
      `SELECT substr(data, start + 1, ${PIECE_BYTES})
       FROM ${this.table}, generate_series(0, length(data), ${PIECE_BYTES}) start WHERE key = $1 ORDER BY start`,
      [key],
    );
    return pieces.length > 0 ? Buffer.concat(pieces.map(([piece]) => piece)) : undefined;
  }

  async deleteFolder(folder: string): Promise<void> {
    await this.transfer(`DELETE FROM ${this.table} WHERE key >= $1 AND key < $2`, [folder, `${folder}\u0080`]);
  }

  async *keys(folder: string, after = `${folder}/`): AsyncIterable<string> {
    const page = `SELECT key FROM ${this.table} WHERE key > $1 AND key > $2 AND key < $3 ORDER BY key LIMIT ${KEYS_PER_PAGE}`;
    for (let last: string | undefined = after; last !== undefined;) {
      const keys: string[] = (await this.database.query<[string]>(page, [last, `${folder}/`, `${folder}0`])).flat();
      yield* keys;
      last = keys[KEYS_PER_PAGE - 1];
    }
  }
}
