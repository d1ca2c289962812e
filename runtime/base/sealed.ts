import { isObject, setOwn, type Json, type JsonObject } from './json.ts';

export type Sealed = { $sealed: string };

export function isSealed(value: unknown): value is Sealed {
  return isObject(value) && typeof value.$sealed === 'string';
}

export function isSecretReference(value: Json): value is { $secret: string } {
  return isObject(value) && typeof value.$secret === 'string';
}

/** Replaces the parts for which `replace` gives something, outermost first. What has no such part is not copied. */
export function mapParts(value: Json, replace: (part: Json) => Json | undefined): Json {
  const replaced = replace(value);
  if (replaced !== undefined) return replaced;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) {
    const items = value.map((item) => mapParts(item, replace));
    return items.some((item, index) => item !== value[index]) ? items : value;
  }
  let copy: JsonObject | undefined;
  for (const [key, part] of Object.entries(value)) {
    const mapped = mapParts(part, replace);
    if (mapped !== part) setOwn((copy ??= { ...value }), key, mapped);
  }
  return copy ?? value;
}

/** Runs for every step's input, and so copies nothing. */
export function sealedIn(value: Json | undefined, found = new Set<Sealed>()): Set<Sealed> {
  if (typeof value !== 'object' || value === null) return found;
  if (isSealed(value)) return found.add(value);
  if (Array.isArray(value)) for (const item of value) sealedIn(item, found);
  else for (const key in value) sealedIn(value[key], found);
  return found;
}

/** A value as people may see it. */
export function hideSealed(value: Json): Json {
  return mapParts(value, (part) => (isSealed(part) ? '***' : undefined));
}

/** The texts in these secrets, the longest first. */
export function textsOf(secrets: Json[]): string[] {
  const texts = new Set<string>();
  mapParts(secrets, (part) => {
    if (typeof part === 'number' || (typeof part === 'string' && part !== '')) texts.add(String(part));
    return undefined;
  });
  return [...texts].sort((a, b) => b.length - a.length);
}
