import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../../test/harness/support.ts';
import { localSite } from './site.ts';

test('a file and a folder are measured, and a path with nothing at it is not', async () => {
  const folder = scratchFolder({ a: 'four', 'deep/er/b': 'sixsix' });
  const sizes = await Promise.all(['a', '.', 'none'].map((name) => localSite().measure(join(folder, name))));
  expect(sizes).toEqual([{ bytes: 4, files: 1 }, { bytes: 10, files: 2 }, undefined]);
});
