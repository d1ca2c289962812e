import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { testWorkflow } from 'packrun/testing';
import { afterEach, expect, test, vi } from 'vitest';
import { scratchFolder } from '../../test/harness/support.ts';

const workflow = join(import.meta.dirname, 'verify-archive.asl.yaml');

async function verify(files, options = {}) {
  const [folder, temporary] = [scratchFolder(files), scratchFolder()];
  vi.stubEnv('TMPDIR', temporary);
  const run = await testWorkflow(workflow, { input: { folder }, ...options });
  return { ...run, leftBehind: readdirSync(temporary) };
}

afterEach(() => vi.unstubAllEnvs());

test.each([
  [{}, 0, 0],
  [{ only: 'abc' }, 1, 3],
  [{ 'a.txt': 'abc', 'deep/er/ü ber.txt': 'de', 'node_modules/left-out': 'x' }, 2, 5],
])('%j is verified, and nothing is left behind', async (content, files, bytes) => {
  expect(await verify(content)).toMatchObject({ output: { files, bytes, verified: true }, leftBehind: [] });
});

test('a wrong checksum fails the run, and nothing is left behind', async () => {
  const actions = { ChecksumFile: () => ({ checksum: '00', bytes: 3 }) };
  expect(await verify({ 'a.txt': 'abc' }, { actions })).toMatchObject({
    status: 'failed',
    error: { name: 'Files.Mismatch', message: expect.stringContaining('a.txt differs') },
    leftBehind: [],
  });
});
