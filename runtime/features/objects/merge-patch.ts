import { isObject, ownValue, setOwn, type Json } from '../../base/json.ts';

/** JSON Merge Patch. */
export function merged(target: Json | undefined, patch: Json): Json {
  if (!isObject(patch)) return patch;
  const result = isObject(target) ? { ...target } : {};
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete result[key];
    else setOwn(result, key, merged(ownValue(result, key), value));
  }
  return result;
}
