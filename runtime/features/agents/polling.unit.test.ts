import { setImmediate as tick } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createEngine } from '../../compose/engine.ts';
import { memoryPlatform } from '../../platform/memory/index.ts';
import { answerPoll } from './polling.ts';

test('a poll whose ticket cannot be issued fails alone, and does not end the process', async () => {
  const platform = memoryPlatform();
  const scope = createEngine({ platform, host: {}, builtInPacks: [] }).context('default');
  await scope.broker.inboxes.put('default', 'one', { key: 'k', attempt: { runId: 'r1', id: 1, attempt: 0 } });
  vi.spyOn(platform.keys, 'generate').mockRejectedValue(new Error('Throttled.'));
  // A real store answers in a later turn of the event loop.
  const range = platform.store.range.bind(platform.store);
  vi.spyOn(platform.store, 'range').mockImplementation((...args) => tick().then(() => range(...args)));
  const unhandled = vi.fn();
  process.on('unhandledRejection', unhandled);
  onTestFinished(() => void process.off('unhandledRejection', unhandled));

  const poll = { name: 'one', facts: { node: 'n', groups: [], capabilities: [] }, settled: [], room: 1 };
  await expect(answerPoll(scope, poll, false)).rejects.toThrow('Throttled.');
  expect(unhandled).not.toHaveBeenCalled();
});
