import { expect, test } from 'vitest';
import { rig, sequence, work } from '../../test/harness/rig.ts';
import { ACTION_INVOKE } from '../commands/basic.ts';

const definitions = { one: sequence(work({ seconds: 1 })) };

/** The first driver lacks the handler of actions, as an older one would lack that of a new command. */
async function withOlderDriver(drivers) {
  const made = await rig({ definitions, drivers });
  const { context } = made.engines[0].driver;
  const handler = context.handlers.get(ACTION_INVOKE);
  context.handlers.delete(ACTION_INVOKE);
  context.hasNewerPeer = () => drivers > 1;
  made.platform.queue.receiver = (body) => void made.engines.at(-1).driver.receive(body);
  return { ...made, upgrade: () => context.handlers.set(ACTION_INVOKE, handler) };
}

test('a command that a driver does not know is left to a newer one at once', async () => {
  const { run, calls, warnings } = await withOlderDriver(2);
  expect(await run('one', {}, 2)).toMatchObject({ status: 'succeeded' });
  expect([calls, warnings]).toMatchObject([[{ from: 0 }], []]);
});

test('with no newer driver, the step waits for one, and in the end suspends its run with the cause', async () => {
  const { client, start, pass, upgrade, statusOf } = await withOlderDriver(1);
  const early = await start('one');
  await pass(3000);
  const late = await start('one');
  await pass(1000);
  expect(await client.getRun(early)).toMatchObject({
    status: 'suspended',
    error: { message: expect.stringContaining(`does not know the command "${ACTION_INVOKE}"`) },
  });
  upgrade();
  await client.resume(early);
  await pass(120);
  expect([await statusOf(early), await statusOf(late)]).toEqual(['succeeded', 'succeeded']);
});

test('a run whose program a newer driver has compiled in another way is left to that, and not suspended', async () => {
  const { engines, platform, start, pass, statusOf } = await rig({
    definitions: { waits: sequence({ Type: 'Wait', Seconds: 10 }, work({})) },
    drivers: 2,
  });
  const [newer, older] = engines.map(({ driver }) => driver);
  const { compiled } = older.context;
  older.context.compiled = async (...plan) => ({ ...(await compiled(...plan)), fingerprint: 'older' });
  older.context.hasNewerPeer = () => true;
  const takers = [older];
  platform.queue.receiver = (body) => void (takers.shift() ?? newer).receive(body);
  const runId = await start('waits');
  await pass(11);
  expect(await statusOf(runId)).toBe('succeeded');
});

test('a driver that is cut off stores a start, and leaves its steps to another', async () => {
  const { engines, platform, start, pass, calls, statusOf } = await rig({ definitions, drivers: 2 });
  engines[0].driver.context.isCutOff = () => true;
  platform.queue.receiver = () => undefined;
  const runId = await start('one');
  await pass(5);
  expect(calls).toEqual([]);
  await engines[1].driver.receive(JSON.stringify({ namespace: 'default', runId }));
  await pass(2);
  expect(await statusOf(runId)).toBe('succeeded');
});
