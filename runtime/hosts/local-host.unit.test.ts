import { expect, test, vi } from 'vitest';
import { systemClock } from '../base/clock.ts';
import { MemoryStore } from '../platform/memory/store.ts';
import { InProcessRunner } from './in-process.ts';
import { LocalHost } from './local-host.ts';

function setUp() {
  const store = new MemoryStore();
  const execute = vi.fn(async () => ({ output: {} }));
  const host = new LocalHost(store, () => new InProcessRunner(() => ({ execute }), systemClock));
  const assignment = { action: { className: 'Pay', atMostOnce: true }, call: { attempt: 1 }, secrets: [] };
  const dispatch = { namespace: 'default', runId: 'r1', id: 1, signal: new AbortController().signal };
  return { store, execute, handOver: async () => (await host.execute(assignment, dispatch)).outcome };
}

test('an atMostOnce action does not start again when its handler fails after it, and is repeated', async () => {
  const { execute, handOver } = setUp();
  expect(await handOver()).toEqual({ output: {} });
  expect((await handOver()).error?.name).toBe('Packrun.Lost');
  expect(execute).toHaveBeenCalledOnce();
});

test('a claim whose answer was lost still lets the action start', async () => {
  const { store, handOver } = setUp();
  const put = store.put.bind(store);
  vi.spyOn(store, 'put').mockImplementationOnce((...args) =>
    put(...args).then(() => Promise.reject(new Error('reset'))),
  );
  await expect(handOver()).rejects.toThrow('reset');
  expect(await handOver()).toEqual({ output: {} });
});
