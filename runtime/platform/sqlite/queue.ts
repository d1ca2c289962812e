import { backOffMs } from '../../base/back-off.ts';
import { MAX_DELAY_MS, MAX_MESSAGE_BYTES, type OutgoingMessage, type Queue } from '../ports.ts';
import type { Database } from './database.ts';

export interface Message {
  id: number;
  failures: number;
  body: string;
}

const MOST_FAILURES = 5;

const IN_GROUPS = '(?2 IS NULL OR group_name IN (SELECT value FROM json_each(?2)))';
const VISIBLE = `SELECT id, failures, body FROM messages WHERE visible_at <= ?1 AND ${IN_GROUPS}
  ORDER BY visible_at LIMIT ?3`;
const SENT_LATER = 'WHERE visible_at > ?1 AND sent_at > ?1';

/** A message is not locked while it is handled. That saves a write, and a dead receiver hides nothing. */
export class SqliteQueue implements Queue {
  /** Lets this process's receiver know without polling. */
  onSent?: (delayMs: number) => void;

  constructor(private readonly database: Database) {}

  async send(messages: OutgoingMessage[]): Promise<void> {
    const now = Date.now();
    const insert = 'INSERT INTO messages (sent_at, visible_at, group_name, failures, body) VALUES (?, ?, ?, 0, ?)';
    await Promise.all(
      messages.map(async ({ body, delayMs = 0, group = null }) => {
        if (delayMs > MAX_DELAY_MS || Buffer.byteLength(body) > MAX_MESSAGE_BYTES) {
          throw new Error('The message is too large, or its delay too long.');
        }
        await this.database.write(insert, [now, now + delayMs, group, body]);
        this.onSent?.(Math.min(delayMs, now + delayMs - Date.now()));
      }),
    );
  }

  /** Without `groups`, those of all groups. */
  async visible(limit: number, groups?: string[]): Promise<Message[]> {
    const parameters = [Date.now(), groups ? JSON.stringify(groups) : null, limit];
    const rows = await this.database.rows<[number, number, string]>(VISIBLE, parameters);
    return rows.map(([id, failures, body]) => ({ id, failures, body }));
  }

  async backlog(groups?: string[]): Promise<number> {
    const count = `SELECT count(*) FROM messages WHERE visible_at <= ?1 AND ${IN_GROUPS}`;
    return (await this.database.row<[number]>(count, [Date.now(), groups ? JSON.stringify(groups) : null]))![0];
  }

  async acknowledge({ id }: Message): Promise<void> {
    await this.database.write('DELETE FROM messages WHERE id = ?', [id]);
  }

  /** Offers the message again later or, if it keeps failing, moves it to the dead letters. True in that case. */
  async fail(message: Message, reason: string): Promise<boolean> {
    const { id, failures, body } = message;
    if (failures + 1 < MOST_FAILURES) {
      const later = 'UPDATE messages SET failures = failures + 1, sent_at = ?1, visible_at = ?1 + ?2 WHERE id = ?3';
      await this.database.write(later, [Date.now(), backOffMs({ firstMs: 100, factor: 3 }, failures), id]);
      return false;
    }
    const bury = 'INSERT INTO dead_letters (failed_at, reason, body) VALUES (?, ?, ?)';
    await Promise.all([this.database.write(bury, [Date.now(), reason, body]), this.acknowledge(message)]);
    return true;
  }

  /** After the clock was set back, a message waits for its delay, and not for the time that it was sent for. */
  async rewind(): Promise<void> {
    const now = Date.now();
    if (!(await this.database.row(`SELECT 1 FROM messages ${SENT_LATER} LIMIT 1`, [now]))) return;
    const update = `UPDATE messages SET visible_at = visible_at - sent_at + ?1, sent_at = ?1 ${SENT_LATER}`;
    await this.database.write(update, [now]);
  }

  /** Drops what nobody has received, as SQS does in the end. */
  async deleteOlderThan(time: number): Promise<void> {
    await Promise.all([
      this.database.write('DELETE FROM messages WHERE visible_at < ?', [time]),
      this.database.write('DELETE FROM dead_letters WHERE failed_at < ?', [time]),
    ]);
  }
}
