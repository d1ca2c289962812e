import pg from 'pg';
import type { Target } from './config.ts';
import { explained } from './faults.ts';

const CONNECT_MS = 5000;
const ANSWER_MS = 10_000;
const POOL_SIZE = 8;

/** Differs after each restart, failover or restore of the database. */
export const EPOCH = 'extract(epoch FROM pg_postmaster_start_time())::text';

/** By this name, the others find the connections of a process that is gone. */
export const applicationName = (id: string) => `packrun ${id}`;

export type Query = <Row extends unknown[]>(sql: string, values?: unknown[], limitMs?: number) => Promise<Row[]>;

/** A connection that one user keeps. After a failure it is closed. */
export interface Connection {
  query: Query;
  readonly isOpen: boolean;
  onNotification(listener: (payload: string) => void): void;
  close(): void;
}

/** The pool of one process. Its statements set nothing, so a pooler may stand in between. */
export class Database {
  /** Quoted. */
  readonly schema: string;
  /** When a statement last failed, by `performance.now()`. */
  failedAt = -Infinity;
  /** As last seen. */
  epoch = '';
  private readonly pool: pg.Pool;
  private readonly names = new Map<string, string>();
  private readonly busy = new Set<pg.Client>();

  constructor(
    readonly target: Target,
    private readonly id: string,
    /** A pooler may give each transaction another session. */
    private readonly isPooled = false,
  ) {
    this.schema = `"${target.schema}"`;
    this.pool = new pg.Pool({ ...this.configOf(target), max: POOL_SIZE, idleTimeoutMillis: 60_000 });
    // The statement that was under way hears of it too, and the pool drops an idle connection by itself.
    this.pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  }

  readonly query: Query = async <Row extends unknown[]>(sql: string, values?: unknown[], limitMs?: number) => {
    let client: pg.PoolClient | undefined;
    let hasFailed = false;
    try {
      this.busy.add((client = await this.pool.connect()));
      return await ask<Row>(client, sql, values, limitMs, this.names.get(sql));
    } catch (error) {
      hasFailed = true;
      throw this.failure(this.target, error);
    } finally {
      if (client) this.busy.delete(client);
      // After a failover, it may lead to a standby.
      client?.release(hasFailed);
    }
  };

  /** Has each connection parse a statement only once. That is for calls of functions, which no plan can make slow. */
  prepared(name: string, sql: string): string {
    if (!this.isPooled) this.names.set(sql, name);
    return sql;
  }

  async connect(target = this.target): Promise<Connection> {
    const client = new pg.Client(this.configOf(target));
    let isOpen = true;
    const close = () => {
      if (isOpen) hangUp(client);
      isOpen = false;
    };
    const fail = (error: unknown) => {
      close();
      throw this.failure(target, error);
    };
    await client.on('error', close).connect().catch(fail);
    return {
      query: <Row extends unknown[]>(sql: string, values?: unknown[], limitMs?: number) =>
        ask<Row>(client, sql, values, limitMs).catch(fail),
      get isOpen() {
        return isOpen;
      },
      onNotification: (listener) => void client.on('notification', ({ payload = '' }) => listener(payload)),
      close,
    };
  }

  async close(): Promise<void> {
    for (const client of this.busy) client.connection.stream.destroy();
    await this.pool.end();
  }

  private failure(target: Target, error: unknown): Error {
    this.failedAt = performance.now();
    return explained(target, error);
  }

  private configOf({ config }: Target): pg.ClientConfig {
    const application_name = applicationName(this.id);
    return { ...config, application_name, connectionTimeoutMillis: CONNECT_MS, keepAlive: true };
  }
}

const ignore = () => undefined;

/** Says goodbye, and does not wait for a network that may be gone. */
function hangUp(client: pg.Client): void {
  client.end().catch(ignore);
  setTimeout(() => client.connection.stream.destroy(), 200).unref();
}

/** A network that drops packets gives no error, so silence has to count as one. */
function ask<Row extends unknown[]>(
  client: pg.Client,
  text: string,
  values?: unknown[],
  limitMs = ANSWER_MS,
  name?: string,
) {
  return new Promise<Row[]>((resolve, reject) => {
    const giveUp = () => client.connection.stream.destroy(new Error(`no answer within ${limitMs / 1000} s`));
    const timer = setTimeout(giveUp, limitMs);
    client.query<Row>({ name, text, values, rowMode: 'array' }, (error, result) => {
      clearTimeout(timer);
      if (error) reject(error);
      else resolve(result.rows);
    });
  });
}
