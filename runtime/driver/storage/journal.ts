import type { Json } from '../../base/json.ts';
import type { Platform } from '../../platform/ports.ts';
import type { Entry, RunAddress, RunMeta, Snapshot } from '../records.ts';
import { RunState } from '../state/run-state.ts';
import { RecordStore, blobNameOf, encode, needsBlobs, type Encoded } from './record-store.ts';

export const ENTRIES_PER_SNAPSHOT = 128;
const BYTES_PER_SNAPSHOT = 4_000_000;
const PAGE = 200;
const ENTRY = 'e/';
const SNAPSHOT = 's';
/** The one blob in which format 1 kept every large snapshot of a run. */
const OVERWRITTEN_SNAPSHOT = 'snapshot';

const entryKey = (seq: number) => ENTRY + String(seq).padStart(9, '0');

export function partitionOf({ namespace, runId }: RunAddress): string {
  return `${namespace}/run/${runId}`;
}

export function addressOf(partition: string): RunAddress | undefined {
  const [namespace, kind, runId] = partition.split('/');
  return namespace && runId && kind === 'run' ? { namespace, runId } : undefined;
}

export interface StoredEntry {
  seq: number;
  entry: Entry;
  bytes: number;
}

/** The items and blobs of one run: entries that never change, and the newest snapshot. */
export class Journal {
  readonly partition: string;
  private readonly records: RecordStore;

  constructor(
    private readonly platform: Pick<Platform, 'store' | 'blobs'>,
    readonly address: RunAddress,
  ) {
    this.partition = partitionOf(address);
    this.records = new RecordStore(platform.blobs, this.partition);
  }

  /** The commit. `stamp` is unique to this try. False if another writer has the place. Safe to call again. */
  async append(seq: number, entry: Encoded, stamp: string, expiresAt: number | undefined): Promise<boolean> {
    const { store } = this.platform;
    const key = entryKey(seq);
    const value = needsBlobs(entry) ? await this.records.write(entry, `${seq}-${stamp}`) : entry.text;
    if (await store.put({ partition: this.partition, key, value, version: stamp, expiresAt }, 'absent')) return true;
    return (await store.get(this.partition, key))?.version === stamp;
  }

  async load(epoch?: string): Promise<RunState | undefined> {
    const storedValues = new Set<string>();
    let state = await this.loadSnapshot(storedValues);
    for await (const { seq, entry, bytes } of this.entries(state ? state.seq + 1 : 0, storedValues)) {
      // The first entry holds the whole of `meta`.
      state ??= new RunState((entry.meta as [RunMeta])[0], storedValues);
      if (seq === state.seq + 1) state.replay(entry, bytes);
    }
    if (state) state.epoch = epoch;
    return state;
  }

  private async loadSnapshot(storedValues: Set<string>): Promise<RunState | undefined> {
    const { store } = this.platform;
    const item = await store.get(this.partition, SNAPSHOT);
    if (!item) return undefined;
    const { record, bytes } = await this.records.read(item.value, storedValues);
    const snapshot = record as Snapshot;
    if (blobNameOf(item.value) === OVERWRITTEN_SNAPSHOT && !(await store.get(this.partition, entryKey(snapshot.seq)))) {
      // The store was restored to an earlier moment. Left in place, it would pass once the run had got that far again.
      await store.delete(this.partition, SNAPSHOT);
      return undefined;
    }
    return RunState.fromSnapshot(snapshot, bytes, storedValues);
  }

  /** Applies what others have committed. True if there was anything. */
  async catchUp(state: RunState): Promise<boolean> {
    const before = state.seq;
    for await (const { seq, entry, bytes } of this.entries(before + 1, state.storedValues)) {
      if (seq === state.seq + 1) state.replay(entry, bytes);
    }
    return state.seq > before;
  }

  /** Stops at a gap, which is what a reader sees while the run expires. */
  async *entries(from: number, storedValues?: Set<string>): AsyncGenerator<StoredEntry> {
    for (let seq = from; ;) {
      const after = seq > 0 ? entryKey(seq - 1) : undefined;
      const items = await this.platform.store.range(this.partition, { prefix: ENTRY, after, limit: PAGE });
      for (const item of items) {
        if (item.key !== entryKey(seq)) return;
        const { record, bytes } = await this.records.read(item.value, storedValues);
        yield { seq: seq++, entry: record as Entry, bytes };
      }
      if (items.length < PAGE) return;
    }
  }

  async archiveBefore(end: number): Promise<Json[]> {
    const values: Json[] = [];
    for await (const { seq, entry } of this.entries(0)) {
      if (seq >= end) break;
      values.push(...(entry.archive ?? []));
    }
    return values;
  }

  async entry(seq: number): Promise<Entry | undefined> {
    const item = await this.platform.store.get(this.partition, entryKey(seq));
    return item && ((await this.records.read(item.value)).record as Entry);
  }

  /** A snapshot is written once the entries after the last one weigh three times as much, so it costs a step little. */
  static wantsSnapshot({ sinceSnapshot: { entries, bytes, snapshotBytes }, meta }: RunState): boolean {
    const isDue = entries >= ENTRIES_PER_SNAPSHOT || bytes >= BYTES_PER_SNAPSHOT;
    // That of an expired run could land after its purge.
    return isDue && bytes >= 3 * snapshotBytes && meta.expiresAt === undefined && !meta.expired;
  }

  /**
   * Any snapshot is valid, however old, so writers need no condition. Each has a blob of its own, which stays: a store
   * that is restored to an earlier moment finds the snapshot of that moment.
   */
  async snapshot(state: RunState, stamp: string): Promise<void> {
    // One that cannot be encoded is not tried again at each commit.
    state.sinceSnapshot = { entries: 0, bytes: 0, snapshotBytes: state.sinceSnapshot.bytes };
    const snapshot = encode(state.toSnapshot(), state.storedValues);
    state.sinceSnapshot.snapshotBytes = snapshot.bytes;
    const value = await this.records.write(snapshot, `snapshot-${state.seq}-${stamp}`);
    state.noteStored(snapshot.blobs?.keys());
    await this.platform.store.put({ partition: this.partition, key: SNAPSHOT, value });
  }

  /** Takes the expiry off the entries of a run that has outgrown it. */
  async preserve(): Promise<void> {
    const { store } = this.platform;
    const items = await store.range(this.partition, { prefix: ENTRY });
    await Promise.all(items.filter((it) => it.expiresAt).map((it) => store.put({ ...it, expiresAt: undefined })));
  }

  /** With the snapshot and the first entry gone, the run is absent, however much of the rest is left. */
  async purge(): Promise<void> {
    const { store, blobs } = this.platform;
    await store.delete(this.partition, SNAPSHOT);
    await store.delete(this.partition, entryKey(0));
    for (let after: string | undefined = entryKey(0); after !== undefined;) {
      const items = await store.range(this.partition, { prefix: ENTRY, after, limit: PAGE });
      await Promise.all(items.filter((it) => !it.expiresAt).map(({ key }) => store.delete(this.partition, key)));
      after = items[PAGE - 1]?.key;
    }
    await blobs.deleteFolder(`${this.partition}/`);
  }

  /** True as soon as `purge` has deleted any entry. */
  async isPurged(): Promise<boolean> {
    return !(await this.platform.store.get(this.partition, entryKey(0)));
  }
}
