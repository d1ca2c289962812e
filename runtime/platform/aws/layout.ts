// What the construct creates and the store relies on.

export const TABLE_FORMAT = 2;

/** A table without it is of format 1. A release raises it before its first write, and so locks older code out. */
export const FORMAT_ITEM = { partition: '~deployment/format', key: 'table' } as const;

/** One letter each: a write is billed by the kilobyte, names included. */
export const ATTRIBUTES = {
  partition: 'p',
  key: 'k',
  value: 'v',
  version: 'n',
  dueShard: 's',
  dueAt: 'd',
  expiresAt: 't',
} as const;

/** Sparse and keys-only: it holds just the items that have a due time. */
export const DUE_INDEX = 'due';

/** A shard takes 1,000 writes a second and costs each sweep one query. The number may be raised, never lowered. */
export const DUE_SHARDS = 32;

/** A lifecycle rule can match only the start of a key, so the blobs of `<namespace>/transit/` are stored below this. */
export const TRANSIT_PREFIX = '~transit/';
