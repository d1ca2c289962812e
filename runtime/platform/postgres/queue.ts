import { MAX_DELAY_MS, MAX_MESSAGE_BYTES, type OutgoingMessage, type Queue } from '../ports.ts';
import { Batcher } from './batcher.ts';
import type { Database, Query } from './database.ts';
import { UNSYNCED } from './session.ts';

export interface Message extends OutgoingMessage {
  /** It is meant for this server. Any other takes it only once it has lain for long. */
  server?: string;
  failures?: number;
}

export interface Taker {
  id: string;
  limit: number;
  /** Nothing stands for all groups. */
  groups?: string[];
  /** Leaves a message that is for anyone to the others for this long. */
  lagMs?: number;
}

/** The topic of the notification that messages have been sent. */
export const SENT = 'sent';
const MEANT_FOR_MS = 3000;

const ms = (count: string | number) => `${count} * interval '1 millisecond'`;
const IN_GROUPS = '($1::text[] IS NULL OR group_name = ANY ($1))';

/**
 * A message is deleted as it is taken, and equal ones merge. Both are safe, since it only says where to look: whatever
 * can lose one is followed by a sweep.
 */
export class PostgresQueue implements Queue {
  /** Lets this process's receiver look when a delay has passed. */
  onSent?: (delayMs: number) => void;
  private readonly table: string;
  private readonly sends = new Batcher<Message, void>({
    send: (messages) => this.insert(messages).then(() => []),
    sizeOf: ({ body }) => body.length,
  });

  constructor(private readonly database: Database) {
    this.table = `${database.schema}.messages`;
  }

  async send(messages: Message[]): Promise<void> {
    if (messages.some(({ body, delayMs = 0 }) => delayMs > MAX_DELAY_MS || Buffer.byteLength(body) > MAX_MESSAGE_BYTES))
      throw new Error('The message is too large, or its delay too long.');
    await Promise.all(messages.map((message) => this.sends.add(message)));
  }

  async take({ id, limit, groups, lagMs = 0 }: Taker, query: Query = this.database.query): Promise<Message[]> {
    const rows = await query<[string, string | null, number]>(
      `WITH taken AS (
         DELETE FROM ${this.table} WHERE digest = ANY (ARRAY(
           SELECT digest FROM ${this.table}
           WHERE visible_at <= now() AND ${IN_GROUPS}
             AND (server = $2 OR visible_at <= now() - ${ms(`CASE WHEN server IS NULL THEN $3 ELSE ${MEANT_FOR_MS} END`)})
           ORDER BY visible_at LIMIT $4 FOR UPDATE SKIP LOCKED
         )) RETURNING *
       ) SELECT body, group_name, failures, ${UNSYNCED} FROM taken ORDER BY visible_at`,
      [groups, id, lagMs, limit],
    );
    return rows.map(([body, group, failures]) => ({ body, group: group ?? undefined, failures }));
  }

  async backlog(groups?: string[]): Promise<number> {
    const count = `SELECT count(*)::int FROM ${this.table} WHERE visible_at <= now() AND ${IN_GROUPS}`;
    return (await this.database.query<[number]>(count, [groups]))[0]![0];
  }

  private async insert(messages: Message[]): Promise<void> {
    const delays = messages.map(({ delayMs = 0 }) => delayMs);
    // In the order of their digests, so that two senders cannot deadlock.
    await this.database.query(
      `WITH sent AS (
         INSERT INTO ${this.table} AS kept
         SELECT DISTINCT ON (1) sha256(convert_to(concat(server, ' ', body), 'UTF8')), now() + ${ms('delay')}, name, server, failures, body
         FROM unnest($1::text[], $2::float8[], $3::text[], $4::text[], $5::int[]) AS it (body, delay, name, server, failures)
         ORDER BY 1, 2
         ON CONFLICT (digest) DO UPDATE SET visible_at = least(kept.visible_at, excluded.visible_at)
       ) SELECT pg_notify($6, '${SENT} ') WHERE 0 >= ANY ($2)`,
      [
        messages.map(({ body }) => body),
        delays,
        messages.map(({ group }) => group),
        messages.map(({ server }) => server),
        messages.map(({ failures = 0 }) => failures),
        this.database.target.schema,
      ],
    );
    this.onSent?.(Math.min(...delays));
  }
}
