import { expect, onTestFinished, test, vi } from 'vitest';
import { Poller } from './poller.ts';

test("a dead peer's runs are swept once, however long that takes", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  let dead = [];
  const platform = {
    presence: { dead: () => dead, forget: () => (dead = []) },
    queue: { visible: async () => [] },
    store: { get: async () => ({ value: String(Date.now()) }) },
  };
  const sweep = vi.fn(() => new Promise((resolve) => setTimeout(resolve, 5000)));
  const poller = new Poller(platform, {
    sweep,
    context: { settings: { retentionMs: Infinity }, warn: expect.fail },
  });
  poller.attend();
  await vi.advanceTimersByTimeAsync(15_000);
  sweep.mockClear();

  dead = [{ id: 'killed', seenAt: Date.now() }];
  await vi.advanceTimersByTimeAsync(30_000);
  expect(sweep).toHaveBeenCalledOnce();
  await poller.stop();
});
