import { describe, expect, test } from 'vitest';
import { memoryPlatform } from '../../platform/memory/index.ts';
import { LocalHost } from '../local-host.ts';
import { Attempts } from './attempts.ts';

const STEPS = 2000;
const endOf = (nextId, restarts = 0) => ({ namespace: 'n', runId: 'r', meta: { nextId, restarts }, expiresAt: 9e15 });

describe.each([
  ['the records of attempts', 'n/attempts/r', '.', (platform) => new Attempts(platform)],
  ['the claims', 'n/claims/r', '/', ({ store }) => new LocalHost(store)],
])('%s of an ended run', (_, partition, separator, observerOf) => {
  async function stored(steps) {
    const real = memoryPlatform().store;
    for (let id = 1; id <= steps; id++) await real.put({ partition, key: `${id}${separator}1`, value: '{}' });
    const use = { callsLeft: Infinity, mostRead: 0, writing: 0, mostWriting: 0 };
    const call = async (work) => {
      if (use.callsLeft-- <= 0) throw new Error('The function has ended.');
      return work();
    };
    const store = {
      get: (...args) => call(() => real.get(...args)),
      async range(...args) {
        const items = await call(() => real.range(...args));
        use.mostRead = Math.max(use.mostRead, items.length);
        return items;
      },
      put(...args) {
        use.mostWriting = Math.max(use.mostWriting, ++use.writing);
        return call(() => real.put(...args)).finally(() => use.writing--);
      },
    };
    const lasting = () => real.all().flatMap(({ key, expiresAt }) => (expiresAt ? [] : Number.parseInt(key, 10)));
    return { observer: observerOf({ store }), use, lasting };
  }

  test('get their expiry a page at a time', async () => {
    const { observer, use, lasting } = await stored(STEPS);
    await observer.ended(endOf(STEPS + 1));
    expect(lasting()).toEqual([]);
    expect(Math.max(use.mostRead, use.mostWriting)).toBeLessThanOrEqual(50);
  });

  test('get it even if each try is cut short before it could read them all again', async () => {
    const { observer, use, lasting } = await stored(STEPS);
    for (let sweep = 0; sweep < STEPS / 50; sweep++) {
      use.callsLeft = 60;
      await observer.ended(endOf(STEPS + 1)).catch(() => undefined);
    }
    expect(lasting()).toEqual([]);
  });

  test('do not include those that a restart has added, until it ends too', async () => {
    const { observer, lasting } = await stored(101);
    await observer.ended(endOf(100));
    expect(lasting()).toEqual([100, 101]);
    await observer.ended(endOf(102, 1));
    expect(lasting()).toEqual([]);
  });
});
