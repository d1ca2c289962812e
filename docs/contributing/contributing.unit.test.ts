import { expect, test } from 'vitest';
import { VirtualRun } from '../../scripts/conformance/virtual-run.ts';
import { diceHandler } from './dice.ts';
import { rollsLanguage } from './rolls.ts';

const newRun = () => new VirtualRun([diceHandler], {}, rollsLanguage);

test('the language rolls its dice through the handler', async () => {
  expect(await newRun().start('1\n1\n1')).toEqual({ status: 'succeeded', output: 3 });
});

test('a run that failed at a die goes on past it', async () => {
  const run = newRun();
  expect(await run.start('1\n0\n1')).toMatchObject({ status: 'failed', error: { name: 'Dice.Invalid' } });
  expect(await run.control({ type: 'skip' })).toEqual({ status: 'succeeded', output: 2 });
});
