import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { primitiveLength, setOwn } from '../../base/json.ts';

// A record that is too long for an item gives up its large values. Each becomes a blob named by its content, so it is
// stored once however often the run passes it on.

/** Below this many characters, a blob of its own costs more than it saves. */
export const LARGE = 16_000;
/** The levels above are the tables of an entry or a snapshot, which never come twice. */
const FIRST_LEVEL_OF_VALUES = 3;

type Path = (string | number)[];
type Container = Record<string | number, unknown>;

/** Where a large value belongs, and its hash. It is listed beside the data, so no user's data can pose as one. */
export type Reference = [path: Path, hash: string];

/** The content of a blob. */
export interface LargeValue {
  value: unknown;
  refs?: Reference[];
}

/** Values are immutable, so one that is passed on need not be written out again to know its hash. */
const hashes = new WeakMap<object, string>();
const hashesOfTexts = new LRUCache<string, string>({ maxSize: 16_000_000, sizeCalculation: (_, text) => text.length });

export function rememberHash(value: unknown, hash: string): void {
  if (typeof value === 'string') hashesOfTexts.set(value, hash);
  else hashes.set(value as object, hash);
}

/** Gives the record's JSON without its large values, and by hash the JSON of those that are not yet `stored`. */
export function extractLargeValues(record: object, stored: ReadonlySet<string>) {
  const blobs = new Map<string, string>();
  const refs: Reference[] = [];
  const path: Path = [];
  // A text that is too long for the cache is still hashed only once for each record.
  const longTexts = new Map<unknown, string>();

  function refer(hash: string): number {
    refs.push([[...path], hash]);
    return hash.length;
  }

  /** Gives the length of what stays in place. Inner values go first, so a small wrapper does not hide a large value. */
  function visit(value: unknown): number {
    const isContainer = typeof value === 'object' && value !== null;
    let length = isContainer ? 2 : primitiveLength(value);
    if (!isContainer && length < LARGE) return length;
    const known = isContainer ? hashes.get(value) : (longTexts.get(value) ?? hashesOfTexts.get(value as string));
    if (known !== undefined && (stored.has(known) || blobs.has(known))) return refer(known);

    const firstInner = refs.length;
    for (const key of isContainer ? (Array.isArray(value) ? value.keys() : Object.keys(value)) : []) {
      path.push(key);
      length += visit((value as Container)[key]) + (typeof key === 'string' ? key.length + 4 : 1);
      path.pop();
    }
    if (length < LARGE || path.length < FIRST_LEVEL_OF_VALUES) return length;

    const inner = refs.splice(firstInner).map(([at, hash]): Reference => [at.slice(path.length), hash]);
    const blob: LargeValue = inner.length > 0 ? { value: without(value as object, inner), refs: inner } : { value };
    const text = JSON.stringify(blob);
    const hash = createHash('sha256').update(text).digest('hex').slice(0, 40);
    if (!stored.has(hash)) blobs.set(hash, text);
    if (!isContainer) longTexts.set(value, hash);
    rememberHash(value, hash);
    return refer(hash);
  }

  visit(record);
  return { text: JSON.stringify(refs.length > 0 ? { ...without(record, refs), refs } : record), blobs };
}

/** A copy with `null` in the place of each reference, which keeps the order of keys. */
function without(root: object, refs: Reference[]): object {
  const copies = new Set<unknown>();
  const copyOf = (node: unknown) => {
    if (copies.has(node)) return node as Container;
    const copy = Array.isArray(node) ? [...(node as unknown[])] : { ...(node as object) };
    copies.add(copy);
    return copy as Container;
  };
  const result = copyOf(root);
  for (const [path] of refs) {
    let node = result;
    for (const key of path.slice(0, -1)) {
      const child = copyOf(node[key]);
      setOwn<unknown>(node, String(key), child);
      node = child;
    }
    setOwn<unknown>(node, String(path.at(-1)), null);
  }
  return result;
}

/** Puts a large value back into a record that has just been parsed. */
export function putBack(root: unknown, path: Path, value: unknown): void {
  const parent = path.slice(0, -1).reduce((node, key) => node[key] as Container, root as Container);
  setOwn(parent, String(path.at(-1)), value);
}
