import { randomUUID } from 'node:crypto';
import { systemClock } from '../../base/clock.ts';
import { PackrunError } from '../../base/errors.ts';
import { warn } from '../../base/log.ts';
import { newDriverId } from '../../driver/driver.ts';
import { audited } from '../../features/common/audit.ts';
import { DEFAULT_NAMESPACE } from '../../features/common/context.ts';
import { openPostgresPlatform } from '../../platform/postgres/index.ts';
import type { BackEnd, Opening } from '../embedded/back-end.ts';
import { processOwner } from '../process-owner.ts';
import { positiveNumber } from '../settings.ts';
import { ClusterFeeder } from './feeder.ts';

const LONGEST_TAKEOVER_SECONDS = 60;

export async function openPostgres({ id, passive }: Opening, creates: boolean): Promise<BackEnd> {
  const seconds = positiveNumber(process.env, 'PACKRUN_TAKEOVER_SECONDS');
  if (seconds !== undefined && (seconds < 1 || seconds > LONGEST_TAKEOVER_SECONDS)) {
    const remedy = `Set it to a number from 1 to ${LONGEST_TAKEOVER_SECONDS}, or unset it.`;
    throw new PackrunError('invalid', `PACKRUN_TAKEOVER_SECONDS is ${seconds}. ${remedy}`);
  }
  const platform = await openPostgresPlatform(process.env, { id, creates, takeoverMs: seconds && 1000 * seconds });
  const { presence, database } = platform;
  let feeder: ClusterFeeder | undefined;
  return {
    platform,
    health: {
      watch: () => undefined,
      // Anyone may ask, so the database's address and its user are not told.
      fault: async () => presence.failure && 'The database does not answer this server. See its log.',
    },
    peers: {
      isGone: (driverId) => presence.isGone(driverId),
      isCutOff: () => !presence.isInTouch,
      storeEpoch: () => database.epoch,
      hasNewerPeer: () => feeder?.hasNewerPeer ?? false,
    },
    msSinceStall: () => performance.now() - Math.max(presence.returnedAt, database.failedAt),
    async feed(driver, capacity) {
      feeder = new ClusterFeeder(platform, driver, capacity);
      if (!passive) await feeder.enter();
      return feeder;
    },
    noteUrl: (url) => void (presence.facts.url = url),
    async close() {
      await feeder?.leave();
      await platform.close();
    },
  };
}

/** Gives the number of keys that are wrapped anew. */
export async function rotateMasterKey(): Promise<number> {
  const platform = await openPostgresPlatform(process.env, { id: newDriverId(), creates: false });
  try {
    const { store, keys } = platform;
    const context = {
      namespace: DEFAULT_NAMESPACE,
      caller: processOwner(),
      store,
      clock: systemClock,
      uuid: randomUUID,
      warn,
    };
    return await audited(context, { operation: 'rotateKey', subject: 'master key' }, () => keys.rotate());
  } finally {
    await platform.close();
  }
}
