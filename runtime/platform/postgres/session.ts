import pLimit from 'p-limit';
import type { Target } from './config.ts';
import { EPOCH, type Connection, type Database, type Query } from './database.ts';

const ANSWER_MS = 5000;

/** For a statement that a crash may undo. A plain SET could reach the commits of others, through a pooler. */
export const UNSYNCED = "set_config('synchronous_commit', 'off', true)";

/** The advisory lock of the process with this id. */
export const lockOf = (id: string) => `hashtextextended(${id}, 0)`;

/** The one connection that a driver keeps. It holds the driver's advisory lock, and hears notifications. */
export class Session {
  /** Counts the connections that it has had. */
  generation = 0;
  private readonly listeners = new Map<string, ((text: string) => void)[]>();
  private connection?: Connection;
  private readonly inTurn = pLimit(1);
  private isClosed = false;

  constructor(
    private readonly database: Database,
    private readonly target: Target,
    private readonly id: string,
  ) {}

  get isOpen(): boolean {
    return this.connection?.isOpen ?? false;
  }

  /** Has the connection to itself, and makes it anew if it has failed. */
  use<Result>(work: (query: Query) => Promise<Result>): Promise<Result> {
    return this.inTurn(async () => {
      const { query } = this.connection?.isOpen ? this.connection : await this.open();
      return work((sql, values) => query(sql, values, ANSWER_MS));
    });
  }

  /** A payload is its topic, a space and a text. */
  listen(topic: string, listener: (text: string) => void): void {
    this.listeners.set(topic, [...(this.listeners.get(topic) ?? []), listener]);
  }

  close(): void {
    this.isClosed = true;
    this.connection?.close();
  }

  private async open(): Promise<Connection> {
    const connection = await this.database.connect(this.target);
    if (this.isClosed) connection.close();
    connection.onNotification((payload) => {
      const end = payload.indexOf(' ');
      for (const listener of this.listeners.get(payload.slice(0, end)) ?? []) listener(payload.slice(end + 1));
    });
    // Shared, since an earlier connection that the database has not missed yet may still hold it.
    const [row] = await connection.query<[string]>(`SELECT ${EPOCH}, pg_advisory_lock_shared(${lockOf('$1')})`, [
      this.id,
    ]);
    this.database.epoch = row![0];
    await connection.query(`LISTEN ${this.database.schema}`);
    this.generation++;
    return (this.connection = connection);
  }
}
