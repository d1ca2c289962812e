import { setTimeout as delay } from 'node:timers/promises';
import { messageOf } from '../../base/errors.ts';
import { applicationName, type Database, type Query } from './database.ts';
import { lockOf, UNSYNCED, type Session } from './session.ts';

export const BEAT_MS = 250;

/** What a process says of itself when it joins. */
export interface Facts {
  host: string;
  pid: number;
  version: string;
  /** The fingerprints of its master keys. */
  keys: string[];
  /** The others take it for dead after this long a silence. */
  takeoverMs: number;
  url?: string;
}

/** What it says with each heartbeat. */
export interface Load {
  /** A command drives only its own runs. */
  state: 'command' | 'serving' | 'draining';
  /** In threads. */
  workers: number;
  free: number;
  /** Runs that wait for room there. */
  queued: number;
}

export interface Member {
  id: string;
  facts: Facts;
  load: Load;
  isGone: boolean;
  /** The runs that it has left behind have been woken. */
  isSwept: boolean;
}

type Row = [
  id: string,
  Facts,
  Load,
  isGone: boolean,
  isSwept: boolean,
  beats: number,
  hasLock: boolean,
  returns: number,
];

/** By then its leases have run out. */
const LATELY_GONE = "gone_at > now() - interval '5 minutes'";

/**
 * Tells which drivers are alive. Each holds an advisory lock and counts up its row. Silence is counted in the observer's
 * own heartbeats, so no clock matters, and a database that stalls or restarts makes nobody look dead.
 */
export class Presence {
  /** All but those that are long gone, the oldest first. It includes this process. */
  members: Member[] = [];
  /** Why the last heartbeat has failed. */
  failure?: string;
  /** When it last came back after it had been out of touch, by `performance.now()`. */
  returnedAt = -Infinity;
  private readonly table: string;
  private gone = new Set<string>();
  private readonly silences = new Map<string, { beats: number; missed: number }>();
  private steadyBeats = 0;
  private generation = 0;
  private returns = 0;
  private heardAt = -Infinity;
  private benchedUntil = 0;
  private readonly stopping = new AbortController();
  private beating?: Promise<void>;

  constructor(
    private readonly database: Database,
    private readonly session: Session,
    readonly id: string,
    readonly facts: Facts,
  ) {
    this.table = `${database.schema}.servers`;
  }

  /** No other driver can take this one for dead at present. */
  get isInTouch(): boolean {
    const now = performance.now();
    return this.session.isOpen && now < this.heardAt + this.facts.takeoverMs - BEAT_MS && now >= this.benchedUntil;
  }

  isGone(id: string): boolean {
    return this.gone.has(id) && this.isInTouch;
  }

  /** Resolves after the first heartbeat. `onBeat` follows each later one that succeeds. */
  async enter(load: () => Load, onBeat: () => void, warn: (message: string, cause: unknown) => void): Promise<void> {
    const beat = () => this.session.use((query) => this.beat(query, load()));
    await beat();
    this.returnedAt = -Infinity;
    const { signal } = this.stopping;
    this.beating = (async () => {
      let nextAt = performance.now() + BEAT_MS;
      while (await delay(Math.max(0, nextAt - performance.now()), true, { signal }).catch(() => false)) {
        nextAt = performance.now() + BEAT_MS;
        await beat().then(onBeat, (error: unknown) => {
          this.failure = messageOf(error);
          warn('This server takes no work until the database answers', error);
        });
      }
    })();
  }

  /** `hasWork`: it may leave runs behind that no message names. */
  async leave(hasWork: boolean): Promise<void> {
    if (!this.beating) return;
    this.stopping.abort();
    await this.beating;
    const leave = hasWork
      ? `UPDATE ${this.table} SET gone_at = now(), has_left = true, backlog = NULL WHERE id = $1`
      : `DELETE FROM ${this.table} WHERE id = $1`;
    // If that fails, the others miss its heartbeats.
    if (this.session.isOpen) await this.session.use((query) => query(leave, [this.id])).catch(() => undefined);
  }

  /** Another process may have found a driver dead since the last heartbeat, and have sent wake-ups for its runs. */
  async refresh(query: Query): Promise<void> {
    this.gone = new Set((await query<[string]>(`SELECT id FROM ${this.table} WHERE ${LATELY_GONE}`)).flat());
  }

  async noteSwept(ids: string[]): Promise<void> {
    const note = `UPDATE ${this.table} SET is_swept = true WHERE id = ANY ($1) AND gone_at IS NOT NULL`;
    await this.session.use((query) => query(note, [ids]));
    for (const member of this.members) member.isSwept ||= member.isGone && ids.includes(member.id);
  }

  async forgetOld(): Promise<void> {
    await this.database.query(`DELETE FROM ${this.table} WHERE is_swept AND gone_at < now() - interval '1 day'`);
  }

  private async beat(query: Query, load: Load): Promise<void> {
    const sentAt = performance.now();
    const rows = await query<Row>(
      `WITH own AS (
         INSERT INTO ${this.table} AS it (id, facts, load) VALUES ($1, $2, $3) ON CONFLICT (id) DO UPDATE SET
           facts = $2, load = $3, seen_at = now(), beats = it.beats + 1, gone_at = NULL, is_swept = false,
           returns = it.returns + (it.gone_at IS NOT NULL)::int
         RETURNING *
       )
       SELECT id, facts, load, gone_at IS NOT NULL, is_swept, beats,
         CASE WHEN gone_at IS NULL THEN NOT pg_try_advisory_xact_lock(${lockOf('id')}) END, returns, ${UNSYNCED}
       FROM (
         SELECT * FROM own UNION ALL SELECT * FROM ${this.table} WHERE id <> $1 AND (NOT is_swept OR ${LATELY_GONE})
       ) everyone ORDER BY started_at, id`,
      [this.id, this.facts, { ...load, now: Date.now() }],
    );
    const isSameConnection = this.generation === this.session.generation;
    if (!isSameConnection) this.silences.clear();
    this.steadyBeats = isSameConnection ? this.steadyBeats + 1 : 0;
    this.generation = this.session.generation;
    for (const row of rows)
      if (row[0] !== this.id && !row[3] && this.isSilent(row)) row[3] = await this.declareGone(query, row);

    this.members = rows.map(([id, facts, load, isGone, isSwept]) => ({ id, facts, load, isGone, isSwept }));
    this.gone = new Set(this.members.flatMap(({ id, isGone }) => (isGone ? id : [])));
    for (const id of this.silences.keys()) if (!rows.some((row) => row[0] === id && !row[3])) this.silences.delete(id);
    const returns = rows.find(([id]) => id === this.id)![7];
    // Until all others know that it is back, they would take away whatever it took.
    if (returns !== this.returns) this.benchedUntil = performance.now() + this.facts.takeoverMs;
    this.returns = returns;
    if (!isSameConnection || !this.isInTouch) this.returnedAt = performance.now();
    this.heardAt = sentAt;
    this.failure = undefined;
  }

  /** A process that has lost its lock has most likely died, and gets half the time. */
  private isSilent([id, { takeoverMs }, , , , beats, hasLock]: Row): boolean {
    const before = this.silences.get(id);
    const missed = before?.beats === beats ? before.missed + 1 : 0;
    this.silences.set(id, { beats, missed });
    const allowed = takeoverMs / BEAT_MS;
    return missed >= allowed || (!hasLock && missed >= allowed / 2 && this.steadyBeats >= allowed);
  }

  private async declareGone(query: Query, [id, , , , , beats]: Row): Promise<boolean> {
    // Stopped in the midst of a statement, it could keep its locks for ever. Only its own user may end that.
    await query(
      `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
       WHERE application_name = $1 AND state <> 'idle' AND backend_xid IS NOT NULL AND usename = current_user`,
      [applicationName(id)],
    );
    const declare = `UPDATE ${this.table} SET gone_at = coalesce(gone_at, now()) WHERE id = $1 AND beats = $2 RETURNING 1`;
    return (await query(declare, [id, beats])).length > 0;
  }
}
