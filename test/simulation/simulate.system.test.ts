import { expect, test } from 'vitest';
import { SAFEGUARDS, simulate } from './simulate.ts';

test('a seed finds no violation, and replays the same', async () => {
  const first = await simulate(7);
  expect(first.violations).toEqual([]);
  expect(await simulate(7)).toEqual(first);
});

test.each(SAFEGUARDS)('without its %s, the driver is caught', async (safeguard) => {
  let violations = [];
  for (let seed = 1; seed <= 100 && violations.length === 0; seed++)
    ({ violations } = await simulate(seed, { without: safeguard }));
  expect(violations).not.toEqual([]);
});
