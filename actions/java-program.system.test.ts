import { expect, test } from 'vitest';
import { packagePath } from '../runtime/base/locations.ts';
import { cli, lacksProgram } from '../test/harness/support.ts';

test.skipIf(lacksProgram('javac'))("the manual's Java program runs", async () => {
  const { stdout } = await cli([
    '-r',
    'Greet',
    'yourname=Max',
    '--json',
    '--pack',
    packagePath('docs/examples-of-programs'),
  ]);
  expect(JSON.parse(stdout)).toEqual({ greeting: 'Hallo Max', letters: 3 });
});
