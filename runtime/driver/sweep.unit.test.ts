import { expect, test } from 'vitest';
import { rig, sequence, wait } from '../../test/harness/rig.ts';

const RUNS = 1000;

/** Runs whose timers fall due while no driver takes a message. */
async function fallenBehind() {
  const it = await rig({ definitions: { nap: sequence(wait(600)) } });
  const runIds = await Promise.all(Array.from({ length: RUNS }, () => it.start('nap')));
  const { queue } = it.platform;
  const { receiver } = queue;
  const piled = [];
  queue.receiver = (body) => piled.push(body);
  queue.backlog = async () => piled.length;
  await it.pass(600 + 1200);
  const statuses = async () => new Set(await Promise.all(runIds.map(it.statusOf)));
  return { ...it, piled, statuses, receiver, recover: () => (queue.receiver = receiver) };
}

test('twenty sweeps do not multiply the messages of overdue runs', async () => {
  const { piled, receiver, recover, pass, statuses } = await fallenBehind();
  expect(piled.length).toBeLessThanOrEqual(2 * RUNS + 20 * 100);
  recover();
  piled.splice(0).forEach((body) => receiver(body));
  await pass(1);
  expect(await statuses()).toEqual(new Set(['succeeded']));
});

test('the next sweep wakes them all if their messages are lost', async () => {
  const { piled, recover, pass, statuses } = await fallenBehind();
  piled.length = 0;
  recover();
  await pass(61);
  expect(await statuses()).toEqual(new Set(['succeeded']));
});
