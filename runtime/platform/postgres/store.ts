import { PackrunError } from '../../base/errors.ts';
import { demandItemLimits } from '../item-limits.ts';
import type { Condition, DueItem, Item, Range, Store } from '../ports.ts';
import { Batcher } from './batcher.ts';
import { EPOCH, type Database } from './database.ts';

export const COLUMNS = 'key, version, due_at, expires_at, value';
export type Row = [key: string, version: string | null, dueAt: number | null, expiresAt: number | null, value: Buffer];

interface Write {
  kind: 'add' | 'put' | 'replace' | 'delete';
  item: Item;
  expected?: string;
  epoch: string;
}

interface Read {
  partition: string;
  from: string;
  /** The first key that is left out. */
  to: string;
  limit?: number;
  descending?: boolean;
}

const DUE_PAGE = 1000;
const EXPIRY_PAGE = 5000;

/** PostgreSQL's text cannot hold it, and one such key would fail its whole batch. */
const hasNul = (text = '') => text.includes('\0');
const compare = (a: string, b: string) => (a < b ? -1 : Number(a > b));

/**
 * Every write is synced, even one that is redoable: the database can crash while this process lives on, and would then
 * keep a later write and lose an earlier one.
 */
export class PostgresStore implements Store {
  private readonly writes = new Batcher<Write, boolean>({
    send: (writes) => this.write(writes),
    sizeOf: ({ item }) => item.value.length,
  });
  private readonly reads = new Batcher<Read, Item[]>({ send: (reads) => this.read(reads) });

  private readonly writing: string;
  private readonly reading: string;

  constructor(private readonly database: Database) {
    const { schema } = database;
    // A failover may have lost commits, so nothing is written that was decided before it.
    const write = `CASE WHEN ${EPOCH} = $10 THEN ${schema}.write_items($1, $2, $3, $4, $5, $6, $7, $8, $9) END`;
    this.writing = database.prepared('write', `SELECT ${EPOCH}, ${write}`);
    this.reading = database.prepared('read', `SELECT * FROM ${schema}.read_items($1, $2, $3, $4, $5)`);
  }

  async get(partition: string, key: string): Promise<Item | undefined> {
    if (hasNul(partition) || hasNul(key)) return undefined;
    return (await this.reads.add({ partition, from: key, to: `${key}\u0001`, limit: 1 }))[0];
  }

  async put(item: Item, condition?: Condition): Promise<boolean> {
    demandItemLimits(item);
    const expected = typeof condition === 'object' ? condition.version : undefined;
    if (hasNul(item.partition) || hasNul(item.key) || hasNul(item.version))
      throw new Error(`A key in ${item.partition.slice(0, 100)} holds a NUL character.`);
    if (hasNul(expected)) return false;
    const kind = !condition ? 'put' : condition === 'absent' ? 'add' : 'replace';
    return this.writes.add({ kind, item, expected, epoch: this.database.epoch });
  }

  async delete(partition: string, key: string, condition?: { version: string }): Promise<boolean> {
    const expected = condition?.version;
    if (hasNul(partition) || hasNul(key) || hasNul(expected)) return !condition;
    const item = { partition, key, value: '' };
    return (await this.writes.add({ kind: 'delete', item, expected, epoch: this.database.epoch })) || !condition;
  }

  async range(partition: string, { prefix = '', after, descending, limit }: Range = {}): Promise<Item[]> {
    if (hasNul(partition) || hasNul(prefix)) return [];
    let [from, to] = [prefix, `${prefix}\u0080`];
    if (after !== undefined) {
      const [start = ''] = after.split('\0');
      if (descending && after < to) to = start === after ? after : `${start}\u0001`;
      if (!descending && after >= from) from = `${start}\u0001`;
    }
    const isBounded = limit !== undefined && limit >= 0 && limit < 2 ** 31;
    return this.reads.add({ partition, from, to, limit: isBounded ? Math.floor(limit) : undefined, descending });
  }

  /** With `writer`, only in the partitions whose last item with a version has one that starts so. */
  async *due(until: number, writer?: string): AsyncIterable<DueItem> {
    const { query, schema } = this.database;
    const page = `SELECT due_at, partition, key, $5::text IS NULL OR starts_with((
        SELECT version FROM ${schema}.items WHERE partition = d.partition AND version IS NOT NULL ORDER BY key DESC LIMIT 1
      ), $5)
      FROM (
        SELECT due_at, partition, key FROM ${schema}.items
        WHERE due_at BETWEEN $2 AND $1 AND (due_at, partition, key) > ($2, $3, $4) ORDER BY 1, 2, 3 LIMIT ${DUE_PAGE}
      ) d ORDER BY 1, 2, 3`;
    for (let after: unknown[] = [-1, '', '']; ;) {
      const rows = await query<[number, string, string, boolean | null]>(page, [until, ...after, writer]);
      for (const [dueAt, partition, key, isWanted] of rows) if (isWanted) yield { partition, key, dueAt };
      if (rows.length < DUE_PAGE) return;
      after = rows.at(-1)!.slice(0, 3);
    }
  }

  /** What the partitions start with: the namespaces, and those with "~" that belong to the deployment. */
  async owners(): Promise<string[]> {
    const { query, schema } = this.database;
    const first = `SELECT split_part(min(partition), '/', 1) FROM ${schema}.items`;
    // Leaps through the index, one read for each. "0" follows "/".
    const rows = await query<[string]>(
      `WITH RECURSIVE found (name) AS (
         ${first} UNION ALL SELECT (${first} WHERE partition >= name || '0') FROM found WHERE name IS NOT NULL
       ) SELECT name FROM found WHERE name IS NOT NULL`,
    );
    return rows.flat().sort();
  }

  /** Walks the table in short writes. An index on the expiry would slow down every step. */
  async deleteExpired(now: number): Promise<void> {
    const { query, schema } = this.database;
    const page = `WITH page AS (
        SELECT ctid, partition, key, expires_at FROM ${schema}.items WHERE (partition, key) > ($2, $3)
        ORDER BY partition, key LIMIT ${EXPIRY_PAGE}
      ), deleted AS (
        DELETE FROM ${schema}.items WHERE ctid = ANY (ARRAY(
          SELECT ctid FROM ${schema}.items
          WHERE ctid = ANY (ARRAY(SELECT ctid FROM page WHERE expires_at <= $1)) AND expires_at <= $1 FOR UPDATE SKIP LOCKED
        ))
      ) SELECT partition, key FROM page ORDER BY partition DESC, key DESC LIMIT 1`;
    for (let after: string[] | undefined = ['', '']; after;) [after] = await query<string[]>(page, [now, ...after]);
  }

  private async write(writes: Write[]): Promise<boolean[]> {
    // All servers lock rows in one order, so their batches cannot deadlock.
    const sorted = writes.toSorted(
      ({ item: a }, { item: b }) => compare(a.partition, b.partition) || compare(a.key, b.key),
    );
    const values = sorted.map(({ item }) => Buffer.from(item.value));
    const [row] = await this.database.query<[string, string | null]>(this.writing, [
      sorted.map(({ kind }) => kind),
      sorted.map(({ item }) => item.partition),
      sorted.map(({ item }) => item.key),
      sorted.map(({ item }) => item.version),
      sorted.map(({ item }) => item.dueAt),
      sorted.map(({ item }) => item.expiresAt),
      sorted.map(({ expected }) => expected),
      values.map(({ length }) => length),
      Buffer.concat(values),
      // The first is the oldest.
      writes[0]!.epoch,
    ]);
    const [epoch, done] = row!;
    if (done === null) {
      Object.assign(this.database, { epoch, failedAt: performance.now() });
      throw new PackrunError('unavailable', `The database ${this.database.target.name} has restarted. Try again.`);
    }
    const failed = new Set(sorted.filter((_, index) => done[index] === '0'));
    return writes.map((write) => !failed.has(write));
  }

  private async read(reads: Read[]): Promise<Item[][]> {
    const rows = await this.database.query<[number, ...Row]>(this.reading, [
      reads.map(({ partition }) => partition),
      reads.map(({ from }) => from),
      reads.map(({ to }) => to),
      reads.map(({ limit }) => limit),
      reads.map(({ descending }) => descending),
    ]);
    const found = reads.map((): Item[] => []);
    for (const [index, ...row] of rows) found[index]!.push(toItem(reads[index]!.partition, row));
    return found;
  }
}

export function toItem(partition: string, [key, version, dueAt, expiresAt, value]: Row): Item {
  const item: Item = { partition, key, value: value.toString() };
  if (version !== null) item.version = version;
  if (dueAt !== null) item.dueAt = dueAt;
  if (expiresAt !== null) item.expiresAt = expiresAt;
  return item;
}
