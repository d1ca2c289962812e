import { describe, expect, test } from 'vitest';
import { blocksOf } from '../test/manual/blocks.ts';
import { readManual } from '../test/manual/pages.ts';
import { Reader } from '../test/manual/reader.ts';
import { lacksProgram } from '../test/harness/support.ts';

// "Examples in the docs" in CONTRIBUTING.md says what happens to each kind of block.

const lacking = ['curl', 'ssh-keygen'].filter(lacksProgram);

const pages = (await readManual()).map((page) => [page.path, blocksOf(page)]).filter(([, blocks]) => blocks.length > 0);

describe.each(pages)('%s', (_, blocks) => {
  const reader = new Reader();
  const cannotRun = blocks.some(({ text }) => lacking.some((program) => text.includes(program)));
  test.skipIf(cannotRun).each(blocks)('the block at line $line', (block) =>
    expect(reader.follow(block)).resolves.toBeUndefined(),
  );
});
