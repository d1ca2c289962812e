import { expect, test } from 'vitest';
import { z } from 'zod';
import { SecretStore } from '../../runtime/features/secrets/secret-store.ts';
import { memoryPlatform } from '../../runtime/platform/memory/index.ts';
import { VirtualRun } from '../../scripts/conformance/virtual-run.ts';
import { diceHandler } from './dice.ts';
import { secretOperations, secretService } from './operation.ts';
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

test('the operation tells a secret that is set from one that is not', async () => {
  const { store } = memoryPlatform();
  await new SecretStore(store).put('default', { name: 'key', updatedAt: 0, sealed: null });
  const service = secretService({ store, namespace: 'default' });
  expect([await service.exists('key'), await service.exists('lock')]).toEqual([{ exists: true }, { exists: false }]);
  expect(secretOperations.exists.answer(z).parse(await service.exists('key'))).toEqual({ exists: true });
});
