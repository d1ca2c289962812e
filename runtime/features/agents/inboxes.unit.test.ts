import { expect, test } from 'vitest';
import { OFFER_LIFE_MS } from '../../agent/protocol.ts';
import { memoryPlatform } from '../../platform/memory/index.ts';
import { Inboxes } from './inboxes.ts';

test('an agent that comes back late is not offered what another may long since have done', async () => {
  let now = 0;
  const clock = { now: () => now };
  const inboxes = new Inboxes(memoryPlatform(clock).store, clock);
  await inboxes.put('default', 'Web1', { key: 'a' });
  now = OFFER_LIFE_MS - 1;
  await inboxes.put('default', 'web1', { key: 'b' });
  expect(await inboxes.read('default', 'web1', 9)).toMatchObject([{ key: 'a' }, { key: 'b' }]);
  now++;
  expect(await inboxes.read('default', 'web1', 9)).toMatchObject([{ key: 'b' }]);
});
