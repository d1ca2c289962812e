import type { Platform } from '../../platform/ports.ts';
import { wrappedKeySamples } from '../../platform/root-key.ts';
import { openEmbeddedPlatform } from '../../platform/sqlite/index.ts';
import type { BackEnd, Opening } from './back-end.ts';
import { Poller } from './poller.ts';

/** `wrapped` gives the platform as the engine sees it. */
export async function openDataFolder(
  home: string,
  { id, passive }: Opening,
  wrapped: () => Platform,
): Promise<BackEnd> {
  const platform = await openEmbeddedPlatform(home, () => wrappedKeySamples(wrapped()));
  const { presence, health, queue, foreignWrites } = platform;
  if (!passive) presence.enter(id);
  return {
    platform,
    health,
    peers: { isGone: (driverId) => presence.isGone(driverId), foreignWrites },
    msSinceStall: () => health.msSinceStall,
    feed: async (driver) => new Poller(platform, driver),
    rewind: () => queue.rewind(),
    close: () => platform.close(),
  };
}
