import type { Json } from '../../base/json.ts';
import type { Cluster, ServerInfo } from '../ports.ts';
import { Batcher } from './batcher.ts';
import type { Database } from './database.ts';
import type { Facts, Load } from './presence.ts';
import type { Session } from './session.ts';

/** A notification holds 8,000 bytes. */
const LONGEST_TEXT = 2000;

type Row = [id: string, Facts, Load & { now: number }, startedAt: Date, seenAt: Date, isGone: boolean];

export class PostgresCluster implements Cluster {
  private readonly table: string;
  private readonly announcements = new Batcher<string, void>({
    send: async (payloads) => {
      const { query, target } = this.database;
      await query('SELECT pg_notify($1, payload) FROM unnest($2::text[]) payload', [target.schema, payloads]);
      return [];
    },
  });
  private announced = 0;

  constructor(
    private readonly database: Database,
    private readonly session: Session,
    private readonly id: string,
  ) {
    this.table = `${database.schema}.servers`;
  }

  async servers(): Promise<ServerInfo[]> {
    const rows = await this.database.query<Row>(
      `SELECT id, facts, load, started_at, seen_at,
         gone_at IS NOT NULL OR seen_at < now() - 2 * (facts->>'takeoverMs')::float8 * interval '1 millisecond'
       FROM ${this.table} it WHERE NOT has_left AND load->>'state' <> 'command' AND NOT (gone_at IS NOT NULL AND EXISTS (
         SELECT FROM ${this.table} later WHERE later.started_at > it.seen_at
           AND later.facts->>'host' = it.facts->>'host' AND later.facts->>'url' = it.facts->>'url'
       )) ORDER BY started_at, id`,
    );
    return rows.map(([id, { host, pid, url, version }, load, startedAt, seenAt, isGone]) => ({
      id,
      host,
      pid,
      url,
      version,
      status: isGone ? 'lost' : load.state === 'draining' ? 'draining' : 'serving',
      startedAt: startedAt.toISOString(),
      lastSeenAt: seenAt.toISOString(),
      workers: load.workers,
      busy: isGone ? 0 : load.workers - load.free,
      queued: isGone ? 0 : load.queued,
      clockAheadMs: load.now - seenAt.getTime(),
    }));
  }

  async backlogs(namespace: string): Promise<Json[]> {
    const rows = await this.database.query<[Json]>(
      `SELECT backlog->$1 FROM ${this.table}
       WHERE id <> $2 AND gone_at IS NULL AND load->>'state' = 'serving' AND backlog->$1 IS NOT NULL`,
      [namespace, this.id],
    );
    return rows.map(([backlog]) => backlog);
  }

  /** What waits for room in this process, by namespace. */
  async showBacklog(backlog: object): Promise<void> {
    await this.database.query(`UPDATE ${this.table} SET backlog = $2 WHERE id = $1`, [this.id, backlog]);
  }

  announce(topic: string, text: string): void {
    if (text.length > LONGEST_TEXT) return;
    // The count keeps PostgreSQL from merging equal payloads.
    this.announcements.add(`${topic} ${JSON.stringify([this.id, this.announced++, text])}`).catch(() => undefined);
  }

  listen(topic: string, listener: (text: string) => void): void {
    this.session.listen(topic, (payload) => {
      const [sender, , text] = JSON.parse(payload) as [string, number, string];
      if (sender !== this.id) listener(text);
    });
  }
}
