import { basename } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { LASTING_LOCK_MS, type Database } from './database.ts';
import { lockedMessage } from './faults.ts';

/** For this long, a commit is proof enough. */
const FRESH_MS = 1000;
const ANSWER_MS = 100;

const PROBE = 'UPDATE health SET probes = probes + 1';
const TAKE_LOCK = 'DELETE FROM health WHERE 0';

/** Tells whether the database can commit, however often it is asked, for at most one small write a second. */
export class Health {
  private probe?: Promise<unknown>;
  private probedAt = -Infinity;
  private watcher?: NodeJS.Timeout;

  constructor(private readonly database: Database) {}

  /** How long ago a commit last failed, or waited long. Other processes have most likely fared alike. */
  get msSinceStall(): number {
    return performance.now() - this.database.status.stalledAt;
  }

  /** Takes the lock now and then without writing, so that an idle server knows of a lasting one before it is asked. */
  watch(): void {
    const look = () => this.database.isIdle && void this.attempt(TAKE_LOCK, false);
    this.watcher ??= setInterval(look, LASTING_LOCK_MS).unref();
  }

  /** Why nothing can be committed, with the remedy. */
  async fault(): Promise<string | undefined> {
    const { status, file } = this.database;
    const now = performance.now();
    const isProven = !status.failure && now - status.committedAt < FRESH_MS;
    if (!isProven && now - this.probedAt >= FRESH_MS) {
      this.probedAt = now;
      // After a failure, only a sync shows that the disk works again.
      this.probe = this.attempt(PROBE, status.failure !== undefined);
    }
    if (this.probe) await Promise.race([this.probe, delay(ANSWER_MS, undefined, { ref: false })]);
    const isLocked = performance.now() - (status.lockedSince ?? Infinity) >= LASTING_LOCK_MS;
    // Anyone may ask, so the folder is not told.
    return (isLocked ? lockedMessage(file) : status.failure?.message)?.replaceAll(file, basename(file));
  }

  close(): void {
    clearInterval(this.watcher);
  }

  /** The database's status tells how it went. */
  private attempt(sql: string, sync: boolean): Promise<unknown> {
    return this.database.write(sql, [], sync).catch(() => undefined);
  }
}
