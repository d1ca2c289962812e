import { isObject, ownValue, setOwn } from '../../base/json.ts';

/**
 * `[]` removes, `[value]` replaces, and an object patches keys. For a list, `[n, items]` keeps n items and appends,
 * and `[n, items, [from, count]]` also keeps a later stretch, so that taking from a queue does not store its rest.
 */
export type Patch = [] | [unknown] | ListPatch | { [key: string]: Patch };
type ListPatch = [number, unknown[]] | [number, unknown[], [from: number, count: number]];

/** Below this depth a changed value is stored whole, which bounds the recursion. */
const DEEPEST = 8;

/** What turns `before` into `after`, or nothing if they are alike. Parts that the two share are not looked into. */
export function diff(before: unknown, after: unknown, depth = 0): Patch | undefined {
  if (before === after) return undefined;
  if (after === undefined) return [];
  if (depth < DEEPEST && isObject(before) && isObject(after)) return diffObjects(before, after, depth);
  if (Array.isArray(before) && Array.isArray(after)) return diffLists(before, after);
  return [after];
}

function diffObjects(before: Record<string, unknown>, after: Record<string, unknown>, depth: number) {
  const keys = Object.keys(after);
  let patch: Record<string, Patch> | undefined;
  let kept = 0;
  for (const key of Object.keys(before)) {
    // A patch adds keys at the end, and users see the order of keys.
    if (Object.hasOwn(after, key) && keys[kept++] !== key) return [after] satisfies Patch;
    const change = diff(before[key], ownValue(after, key), depth + 1);
    if (change) setOwn((patch ??= {}), key, change);
  }
  for (const key of keys.slice(kept)) {
    if (after[key] !== undefined) setOwn<Patch>((patch ??= {}), key, [after[key]]);
  }
  return patch;
}

function diffLists(before: unknown[], after: unknown[]): Patch | undefined {
  let shared = 0;
  while (shared < before.length && shared < after.length && before[shared] === after[shared]) shared++;
  if (shared === before.length && shared === after.length) return undefined;
  const from = shared < after.length ? before.indexOf(after[shared], shared + 1) : -1;
  let count = 0;
  if (from >= 0) {
    const most = Math.min(before.length - from, after.length - shared);
    while (count < most && before[from + count] === after[shared + count]) count++;
  }
  if (count > 0) return [shared, after.slice(shared + count), [from, count]];
  return shared === 0 ? [after] : [shared, after.slice(shared)];
}

/** Leaves `before` as it is. */
export function applyPatch<T>(before: T | undefined, patch: Patch): T | undefined {
  if (Array.isArray(patch)) {
    if (patch.length < 2) return patch[0] as T | undefined;
    const list = before as unknown[];
    const [kept, items, [from, count] = [0, 0]] = patch as ListPatch;
    return list.slice(0, kept).concat(list.slice(from, from + count), items) as T;
  }
  const after: Record<string, unknown> = { ...before };
  for (const [key, change] of Object.entries(patch)) {
    const value = applyPatch(ownValue(after, key), change);
    if (value === undefined) delete after[key];
    else setOwn(after, key, value);
  }
  return after as T;
}
