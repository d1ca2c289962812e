import { isObject, ownValue, setOwn, type Json, type JsonObject } from '../../../base/json.ts';

type Part = Json | undefined;

const keysOf = (...objects: JsonObject[]) => [...new Set(objects.flatMap((object) => Object.keys(object)))];

function isSame(a: Part, b: Part): boolean {
  if (Array.isArray(a) && Array.isArray(b)) return a.length === b.length && a.every((it, at) => isSame(it, b[at]));
  return isObject(a) && isObject(b) ? keysOf(a, b).every((key) => isSame(ownValue(a, key), ownValue(b, key))) : a === b;
}

/** Repeats on `current` what turned `opened` into `edited`. A conflict is a field that both changed, differently. */
export function rebase(opened: JsonObject, edited: JsonObject, current: JsonObject) {
  const conflicts: string[] = [];
  function join(before: Part, ours: Part, theirs: Part, path: string[]): Part {
    if (isSame(before, ours)) return theirs;
    if (isSame(before, theirs) || isSame(ours, theirs)) return ours;
    if (!isObject(ours) || !isObject(theirs)) return void conflicts.push(path.join('.'));
    const joined: JsonObject = {};
    for (const key of keysOf(theirs, ours)) {
      const earlier = isObject(before) ? ownValue(before, key) : undefined;
      const part = join(earlier, ownValue(ours, key), ownValue(theirs, key), [...path, key]);
      if (part !== undefined) setOwn(joined, key, part);
    }
    return joined;
  }
  return { object: join(opened, edited, current, []) as JsonObject, conflicts };
}

/** As a JSON Merge Patch. There is none that sets a field to `null`, which in a patch removes it. */
export function patchBetween(from: JsonObject, to: JsonObject): JsonObject | undefined {
  const patch: JsonObject = {};
  for (const key of keysOf(from, to)) {
    const [before, after] = [ownValue(from, key), ownValue(to, key)];
    if (isSame(before, after)) continue;
    const part = isObject(after) ? patchBetween(isObject(before) ? before : {}, after) : (after ?? null);
    if (after === null || part === undefined) return undefined;
    setOwn(patch, key, part);
  }
  return patch;
}
