import { expect, test } from 'vitest';
import { brokenLinks } from '../test/manual/links.ts';
import { readManual } from '../test/manual/pages.ts';

test('every relative link of the manual leads to a file or a heading', async () => {
  expect(brokenLinks(await readManual())).toEqual([]);
});
