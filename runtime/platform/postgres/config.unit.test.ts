import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../../test/harness/support.ts';
import { targetOf } from './config.ts';
import { MasterKeys } from './master-keys.ts';

test.each([
  ['postgres://u@127.0.0.1/db', false],
  ['postgres://u@[::1]/db', false],
  ['postgres:///db?host=/run/postgresql', false],
  ['postgres://u@db.example/db?sslmode=disable', false],
  ['postgres://u@db.example/db', true],
  ['postgres://u@localhost/db?host=db.example', true],
  ['postgres://u@localhost/db?sslmode=require', true],
])('%s has verified TLS: %s', (url, isVerified) => {
  const { ssl } = targetOf(url, 'URL').config;
  expect(ssl && ssl.rejectUnauthorized).toBe(isVerified);
});

test.each([
  ['mysql://u:hunter2@host/db', 'is no PostgreSQL URL'],
  ['postgres://u:hunter2#x@host/db', 'is no PostgreSQL URL'],
  ['postgres://u:hunter2@host', 'names no database'],
  ['postgres://u:hunter2@host/db?sslmode=prefer', 'would trust any server'],
  ['postgres://u:hunter2@host/db?ssl=false', 'has the option "ssl"'],
  ['postgres://u:hunter2@host/db?schema=a"b', 'names the schema'],
  ['postgres://u:hunter2@host/db?sslrootcert=/absent', 'cannot be used: ENOENT'],
])('%s is refused, and its password is not shown', (url, words) => {
  expect(() => targetOf(url, 'URL')).toThrow(words);
  expect(() => targetOf(url, 'URL')).not.toThrow('hunter2');
});

test.each(['utf8', 'utf16le'])('a file of two keys may be %s, with a byte-order mark and CRLF', (encoding) => {
  const keys = [1, 2].map((byte) => Buffer.alloc(32, byte).toString('base64'));
  const folder = scratchFolder({ keys: Buffer.from(`\uFEFF${keys.join('\r\n')}\r\n`, encoding) });
  expect(MasterKeys.from({ PACKRUN_MASTER_KEY_FILE: join(folder, 'keys') }).fingerprints).toEqual(
    MasterKeys.from({ PACKRUN_MASTER_KEY: keys.join() }).fingerprints,
  );
});

test.each([
  [{}, 'needs a master key'],
  [{ PACKRUN_MASTER_KEY: 'short' }, 'does not hold 32 bytes'],
  [{ PACKRUN_MASTER_KEY: 'ab'.repeat(32) }, 'does not hold 32 bytes'],
  [{ PACKRUN_MASTER_KEY_FILE: '/absent' }, 'cannot be read (ENOENT)'],
  [{ PACKRUN_MASTER_KEY: 'a', PACKRUN_MASTER_KEY_FILE: 'b' }, 'only one'],
])('the master key %j is refused', (env, words) => {
  expect(() => MasterKeys.from(env)).toThrow(words);
});
