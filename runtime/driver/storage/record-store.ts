import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { PackrunError } from '../../base/errors.ts';
import { isLongerThan, weightOf } from '../../base/json.ts';
import type { Blobs } from '../../platform/ports.ts';
import { JOURNAL_FORMAT } from '../records.ts';
import { extractLargeValues, putBack, rememberHash, type LargeValue, type Reference } from './large-values.ts';

// A record is an entry or a snapshot. Its text is its format's number and then its JSON; format 1 has no number. So a
// driver that is still of the older version during a deploy fails to parse it, and cannot misread it.

/** A longer text goes to a blob: at four bytes a character it still fits an item. */
export const LONGEST_INLINE = 64_000;
const IN_BLOB = '@';
const BLOBS_AT_ONCE = 16;
const CACHE_BYTES = 32_000_000;

interface Loaded {
  value: unknown;
  size: number;
}

/** Lets all the records that refer to a value share one copy in memory. */
const caches = new WeakMap<Blobs, LRUCache<string, Loaded>>();

/** A record, ready to be written. */
export interface Encoded {
  text: string;
  /** The large values that it needs and the run has not stored, by hash. */
  blobs?: Map<string, string>;
  /** What writing it adds to the run. */
  bytes: number;
}

export function encode(record: object, stored: ReadonlySet<string>): Encoded {
  if (!isLongerThan(record, LONGEST_INLINE)) {
    const text = JOURNAL_FORMAT + JSON.stringify(record);
    return { text, bytes: text.length };
  }
  const { text, blobs } = extractLargeValues(record, stored);
  let bytes = text.length;
  for (const json of blobs.values()) bytes += json.length;
  return { text: JOURNAL_FORMAT + text, blobs, bytes };
}

/** Its large values are not yet in their places. */
export function parseRecord(text: string, folder: string): object & { refs?: Reference[] } {
  const start = text.indexOf('{');
  if (Number(text.slice(0, start)) <= JOURNAL_FORMAT) return JSON.parse(text.slice(start)) as object;
  throw new PackrunError('unavailable', `${folder} was stored by a newer packrun. Upgrade this one.`);
}

export function needsBlobs({ text, blobs }: Encoded): boolean {
  return blobs !== undefined || text.length > LONGEST_INLINE;
}

/** The blob that holds a record whose item has this value, if any. */
export function blobNameOf(value: string): string | undefined {
  return value.startsWith(IN_BLOB) ? value.slice(IN_BLOB.length) : undefined;
}

/** Turns the records of one run into the values of items, with blobs for what does not fit. No blob ever changes. */
export class RecordStore {
  constructor(
    private readonly blobs: Blobs,
    private readonly folder: string,
  ) {}

  /** Writes the record's blobs, and gives the value of its item. `name` is for this text alone. */
  async write({ text, blobs }: Encoded, name: string): Promise<string> {
    if (blobs) await forEach(blobs, ([hash, json]) => this.put(`values/${hash}`, json));
    if (text.length <= LONGEST_INLINE) return text;
    await this.put(name, text);
    return IN_BLOB + name;
  }

  /** Adds the hashes of the record's large values to `stored`. Only those that were new to it count in `bytes`. */
  async read(value: string, stored = new Set<string>()): Promise<{ record: unknown; bytes: number }> {
    const name = blobNameOf(value);
    const text = name === undefined ? value : await this.get(name);
    const record = parseRecord(text, this.folder);
    let bytes = text.length;
    if (record.refs) {
      for (const [hash, { size }] of await this.resolve(record, record.refs)) {
        if (!stored.has(hash)) bytes += size;
        stored.add(hash);
      }
      delete record.refs;
    }
    return { record, bytes };
  }

  private async resolve(root: unknown, refs: Reference[]): Promise<Map<string, Loaded>> {
    const values = new Map<string, Loaded>();
    await forEach(new Set(refs.map(([, hash]) => hash)), async (hash) => values.set(hash, await this.load(hash)));
    for (const [path, hash] of refs) putBack(root, path, values.get(hash)!.value);
    return values;
  }

  private async load(hash: string): Promise<Loaded> {
    let cache = caches.get(this.blobs);
    if (!cache) caches.set(this.blobs, (cache = new LRUCache({ maxSize: CACHE_BYTES })));
    const key = `${this.folder}/${hash}`;
    const known = cache.get(key);
    if (known) return known;

    const text = await this.get(`values/${hash}`);
    const { value, refs = [] } = JSON.parse(text) as LargeValue;
    let size = text.length;
    for (const inner of (await this.resolve(value, refs)).values()) size += inner.size;
    rememberHash(value, hash);
    cache.set(key, { value, size }, { size: Math.max(size, weightOf(value, CACHE_BYTES)) });
    return { value, size };
  }

  private put(name: string, text: string): Promise<void> {
    return this.blobs.put(`${this.folder}/${name}`, Buffer.from(text));
  }

  private async get(name: string): Promise<string> {
    const key = `${this.folder}/${name}`;
    const bytes = await this.blobs.get(key);
    if (!bytes) throw new PackrunError('unavailable', `The blob ${key} is missing. Restore it from a backup.`);
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString();
  }
}

async function forEach<T>(items: Iterable<T>, work: (item: T) => Promise<unknown>): Promise<void> {
  const limit = pLimit(BLOBS_AT_ONCE);
  await Promise.all([...items].map((item) => limit(work, item)));
}
