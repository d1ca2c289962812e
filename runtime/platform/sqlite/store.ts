import { demandItemLimits } from '../item-limits.ts';
import type { Condition, DueItem, Item, Range, Redoable, Store } from '../ports.ts';
import type { Database } from './database.ts';

type Row = [key: string, value: string, version: string | null, dueAt: number | null, expiresAt: number | null];

const COLUMNS = 'key, value, version, due_at, expires_at';
const INTO = `INTO items (partition, ${COLUMNS}) VALUES (?1, ?2, ?3, ?4, ?5, ?6)`;
const SET = 'SET value = ?3, version = ?4, due_at = ?5, expires_at = ?6';
const AT_KEY = 'WHERE partition = ?1 AND key = ?2';

const GET = `SELECT ${COLUMNS} FROM items ${AT_KEY}`;
const PUT = `INSERT ${INTO} ON CONFLICT (partition, key) DO UPDATE ${SET}`;
const PUT_IF_ABSENT = `INSERT OR IGNORE ${INTO}`;
const PUT_IF_VERSION = `UPDATE items ${SET} ${AT_KEY} AND version = ?7`;
const DELETE = `DELETE FROM items ${AT_KEY}`;
const DELETE_IF_VERSION = `${DELETE} AND version = ?3`;

/** With a bare parameter as its limit, SQLite compiles a query anew at each use. */
const rangeQuery = (order: string) =>
  `SELECT ${COLUMNS} FROM items WHERE partition = ? AND key >= ? AND key < ? ORDER BY key ${order} LIMIT ? + 0`;
const ASCENDING = rangeQuery('ASC');
const DESCENDING = rangeQuery('DESC');
const DUE = `SELECT partition, key, due_at, rowid FROM items WHERE due_at <= ? AND (due_at, rowid) > (?, ?)
  ORDER BY due_at, rowid LIMIT ?`;
const AFTER = `SELECT partition, ${COLUMNS} FROM items WHERE (partition, key) > (?, ?) AND partition < ?
  ORDER BY partition, key LIMIT 50`;

const DUE_PAGE = 1000;
const EXPIRY_PAGE = 5000;

export class SqliteStore implements Store {
  constructor(private readonly database: Database) {}

  async get(partition: string, key: string): Promise<Item | undefined> {
    const row = await this.database.row<Row>(GET, [partition, key]);
    return row && toItem(partition, row);
  }

  async put(item: Item, condition?: Condition, redoable?: Redoable): Promise<boolean> {
    const { partition, key, value, version, dueAt, expiresAt } = item;
    demandItemLimits(item);
    const parameters = [partition, key, value, version ?? null, dueAt ?? null, expiresAt ?? null];
    if (typeof condition === 'object') parameters.push(condition.version);
    const sql = condition === undefined ? PUT : condition === 'absent' ? PUT_IF_ABSENT : PUT_IF_VERSION;
    return (await this.database.write(sql, parameters, !redoable)) > 0;
  }

  async delete(partition: string, key: string, condition?: { version: string }, redoable?: Redoable): Promise<boolean> {
    if (condition) return (await this.database.write(DELETE_IF_VERSION, [partition, key, condition.version])) > 0;
    await this.database.write(DELETE, [partition, key], !redoable);
    return true;
  }

  async range(partition: string, { prefix = '', after, descending, limit = -1 }: Range = {}): Promise<Item[]> {
    let [from, to] = [prefix, `${prefix}\u0080`];
    if (after !== undefined && descending && after < to) to = after;
    if (after !== undefined && !descending && after >= from) from = `${after}\u0001`;
    const rows = await this.database.rows<Row>(descending ? DESCENDING : ASCENDING, [partition, from, to, limit]);
    return rows.map((row) => toItem(partition, row));
  }

  async *due(until: number): AsyncIterable<DueItem> {
    for (let after = [-1, 0]; ;) {
      const rows = await this.database.rows<[string, string, number, number]>(DUE, [until, ...after, DUE_PAGE]);
      for (const [partition, key, dueAt, rowId] of rows) {
        after = [dueAt, rowId];
        yield { partition, key, dueAt };
      }
      if (rows.length < DUE_PAGE) return;
    }
  }

  /** The next few items of a namespace. */
  async itemsAfter(namespace: string, partition: string, key: string): Promise<Item[]> {
    // "0" follows "/".
    const rows = await this.database.rows<[string, ...Row]>(AFTER, [partition, key, `${namespace}0`]);
    return rows.map(([found, ...row]) => toItem(found, row)).filter((it) => it.partition.startsWith(`${namespace}/`));
  }

  /** Walks the table in short writes. An index on the expiry would slow down every step. */
  async deleteExpired(now: number): Promise<void> {
    const pageEnd = 'SELECT max(rowid) FROM (SELECT rowid FROM items WHERE rowid > ? ORDER BY rowid LIMIT ?)';
    const expired = 'DELETE FROM items WHERE rowid > ? AND rowid <= ? AND expires_at <= ?';
    for (let from = 0; ;) {
      const [to] = (await this.database.row<[number | null]>(pageEnd, [from, EXPIRY_PAGE]))!;
      if (!to) return;
      await this.database.write(expired, [from, to, now]);
      from = to;
    }
  }
}

function toItem(partition: string, [key, value, version, dueAt, expiresAt]: Row): Item {
  const item: Item = { partition, key, value };
  if (version !== null) item.version = version;
  if (dueAt !== null) item.dueAt = dueAt;
  if (expiresAt !== null) item.expiresAt = expiresAt;
  return item;
}
