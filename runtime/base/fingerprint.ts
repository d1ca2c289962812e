import { createHash } from 'node:crypto';

/** A short hash of a value's JSON. Fingerprints are stored, so this never changes. */
export function fingerprintOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, 22);
}
