export type Json = null | boolean | number | string | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json;
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Reads a key that users chose: `constructor` must not find what every object inherits. */
export function ownValue<T>(object: Readonly<Record<string, T>>, key: string): T | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

/** Writes a key that users chose: `__proto__` must stay an ordinary key. */
export function setOwn<T>(object: Record<string, T>, key: string, value: T): void {
  if (key === '__proto__') {
    Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
  } else {
    object[key] = value;
  }
}

/** Whether lists and objects are nested more than `levels` deep. */
export function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((part) => isDeeperThan(part, levels - 1));
}

/** Node cannot make a text that is much longer. Only a value that holds one part many times can get there. */
export const LONGEST_JSON = 500_000_000;

/** Whether the JSON of a value is longer than `limit`, roughly. It reads no further than it must. */
export function isLongerThan(value: unknown, limit: number): boolean {
  return roomAfter(value, limit) < 0;
}

/** The bytes that a value takes once it is parsed, roughly, and at most `limit`. */
export function weightOf(value: unknown, limit: number): number {
  return limit - Math.max(0, roomAfter(value, limit, 64));
}

/** In JSON, roughly. */
export const primitiveLength = (value: unknown) => (typeof value === 'string' ? value.length + 2 : 4);

function roomAfter(value: unknown, room: number, perPart = 0): number {
  if (typeof value !== 'object' || value === null) return room - primitiveLength(value);
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length && room >= 0; index++)
      room = roomAfter(value[index], room - 1 - perPart, perPart);
  } else {
    for (const key in value)
      if ((room = roomAfter((value as JsonObject)[key], room - key.length - 4 - perPart, perPart)) < 0) break;
  }
  return room - 2;
}
