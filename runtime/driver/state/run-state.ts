import type { Note } from '../notes.ts';
import {
  TABLE_NAMES,
  type Entry,
  type OpenCommand,
  type RunMeta,
  type Snapshot,
  type TableName,
  type Tables,
} from '../records.ts';
import { applyPatch } from './patch.ts';
import { TimerIndex } from './timer-index.ts';

/** The report keeps the newest lines only; the history has them all. */
const REPORT_LINES = 10_000;

/** A run as of one entry of its journal. It holds nothing that is not committed. */
export class RunState {
  /** -1 until the first entry is committed. */
  seq = -1;
  /** The store's, when this was first read or made. */
  epoch: string | undefined = undefined;
  readonly tables: { [Name in TableName]: Map<string, Tables[Name]> } = {
    cells: new Map(),
    commands: new Map(),
    held: new Map(),
    mail: new Map(),
    receipts: new Map(),
  };
  readonly timerIndex = new TimerIndex();
  report: string[] = [];
  /** How many lines have left the report. */
  unreported = 0;
  /** Decides when a snapshot pays. */
  sinceSnapshot = { entries: 0, bytes: 0, snapshotBytes: 0 };

  constructor(
    public meta: RunMeta,
    /** The hashes of large values that the run is known to have in blobs. */
    readonly storedValues = new Set<string>(),
  ) {}

  static fromSnapshot(snapshot: Snapshot, bytes: number, storedValues: Set<string>): RunState {
    const state = new RunState(snapshot.meta, storedValues);
    for (const name of TABLE_NAMES) {
      for (const [key, value] of snapshot.tables[name] ?? []) state.write(name, key, value);
    }
    state.seq = snapshot.seq;
    state.report = snapshot.report;
    state.unreported = snapshot.unreported;
    state.sinceSnapshot.snapshotBytes = bytes;
    return state;
  }

  toSnapshot(): Snapshot {
    const tables = Object.fromEntries(TABLE_NAMES.map((name) => [name, [...this.tables[name]]]));
    return { seq: this.seq, meta: this.meta, tables, report: this.report, unreported: this.unreported };
  }

  /** It has an outcome, and every handler has been told. */
  get isDone(): boolean {
    return this.meta.outcome !== undefined && this.tables.commands.size === 0;
  }

  /** When a driver next has something to take, if ever. */
  nextDueAt(now: number): number | undefined {
    if (this.meta.suspended) return undefined;
    if (this.meta.retry) return this.meta.retry.at;
    return this.tables.held.size > 0 || this.meta.continues ? now : this.timerIndex.soonest;
  }

  /** It has queued commands which no command of its own will make room for. */
  get awaitsRoom(): boolean {
    const { queued, admitted } = this.timerIndex;
    return !queued.isEmpty && !this.meta.suspended && [...queued.names()].some((name) => admitted.of(name).size === 0);
  }

  /** Applies an entry that was read from the store. */
  replay(entry: Entry, bytes: number): void {
    for (const name of TABLE_NAMES) {
      for (const [key, patch] of entry[name] ?? []) {
        this.write(name, key, applyPatch(this.tables[name].get(key), patch));
      }
    }
    this.advance((entry.meta && applyPatch(this.meta, entry.meta)) ?? this.meta, entry.notes ?? [], bytes);
  }

  write(name: TableName, key: string, value: unknown): void {
    if (name === 'commands')
      this.timerIndex.update(key, this.tables.commands.get(key), value as OpenCommand | undefined);
    const table: Map<string, unknown> = this.tables[name];
    if (value === undefined) table.delete(key);
    else table.set(key, value);
  }

  noteStored(hashes: Iterable<string> = []): void {
    for (const hash of hashes) this.storedValues.add(hash);
  }

  /** Completes an entry whose tables have been written. */
  advance(meta: RunMeta, notes: Note[], bytes: number): void {
    this.seq++;
    this.meta = meta;
    this.sinceSnapshot.entries++;
    this.sinceSnapshot.bytes += bytes;
    for (const note of notes) {
      if ('log' in note) for (const line of note.log ?? []) this.report.push(line);
    }
    if (this.report.length >= 2 * REPORT_LINES) {
      this.unreported += this.report.length - REPORT_LINES;
      this.report = this.report.slice(-REPORT_LINES);
    }
  }
}
