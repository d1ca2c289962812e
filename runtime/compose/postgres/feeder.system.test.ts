import { expect, onTestFinished, test } from 'vitest';
import { newDeployment, POSTGRES, startPostgres } from '../../../test/harness/postgres.ts';
import { eventually, lacksProgram } from '../../../test/harness/support.ts';
import { systemClock } from '../../base/clock.ts';
import { Driver } from '../../driver/driver.ts';
import { Capacity } from '../../hosts/capacity.ts';
import { openPostgresPlatform } from '../../platform/postgres/index.ts';
import { ClusterFeeder } from './feeder.ts';

/** Its definitions issue the command `new`, and end with its output. */
const interpreter = {
  advance(_, event, turn) {
    if (event.type === 'start') turn.issue({ name: 'new', input: null });
    else turn.finish({ status: 'succeeded', output: event.result.output ?? event.result.error });
  },
};

test.skipIf(lacksProgram(POSTGRES))(
  'an older server leaves a command that it does not know to a newer one',
  async () => {
    const postgres = await startPostgres();
    onTestFinished(postgres.stop);
    const { env } = newDeployment(postgres.url);
    async function serve(version, handlers) {
      const platform = await openPostgresPlatform(env, { id: version, takeoverMs: 60_000 });
      platform.presence.facts.version = version;
      const hasNewerPeer = () => feeder.hasNewerPeer;
      const driver = new Driver({
        id: version,
        platform,
        handlers,
        hasNewerPeer,
        compiled: async () => ({ interpreter }),
      });
      const feeder = new ClusterFeeder(platform, driver, new Capacity(systemClock));
      await feeder.enter();
      feeder.attend();
      onTestFinished(async () => {
        await feeder.stop();
        await driver.drain();
        await feeder.leave();
        await platform.close();
      });
      return { driver, feeder };
    }
    const older = await serve('0.9.0', []);
    const newer = await serve('0.10.0', [{ name: 'new', handle: async () => ({ result: { output: 'done' } }) }]);
    await eventually(() => older.feeder.hasNewerPeer);
    expect(newer.feeder.hasNewerPeer).toBe(false);

    const address = { namespace: 'default', runId: 'a' };
    await older.driver.start({ ...address, name: 'any', plan: 'any', input: null });
    const outcome = await eventually(async () => (await older.driver.read(address)).meta.outcome);
    expect(outcome).toEqual({ status: 'succeeded', output: 'done' });
  },
);
