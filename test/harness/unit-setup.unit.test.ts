import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { shippedPacks } from '../../runtime/packs/local.ts';
import { cli } from './support.ts';

test.each([
  ['use the build', shippedPacks],
  ['start a process', () => cli(['--help'])],
  ['start a server', () => createServer().listen(0, '127.0.0.1')],
])('a unit test may not %s', (deed, attempt) => {
  expect(attempt).toThrow(`may not ${deed}`);
});
