import { expect, test, vi } from 'vitest';
import { command, rig, sequence, wait, work } from '../../../test/harness/rig.ts';

const listen = (name) => ({ Type: 'Task', Resource: 'packrun:signal:go', ResultPath: `$.${name}` });
const definitions = {
  listener: sequence(wait(10), listen('first'), listen('second')),
  failing: sequence(work({ fails: true }), work({ fails: true }), work({})),
};
const key = (idempotencyKey) => ({ idempotencyKey });

test('a signal that is sent twice with one key arrives once, whichever driver gets it', async () => {
  const { client, engines, start, pass } = await rig({ definitions, drivers: 2 });
  const runId = await start('listener');
  const other = engines[1].client();
  await Promise.all([client, other].map((it) => it.signal(runId, 'go', { a: 1, b: 2 }, key('one'))));
  await pass(20);
  await other.signal(runId, 'go', { b: 2, a: 1 }, key('one'));
  await client.signal(runId, 'go', 'next', key('two'));
  await pass(1);

  const ended = { status: 'succeeded', output: { first: { a: 1, b: 2 }, second: 'next' } };
  expect(await client.signal(runId, 'go', 'next', key('two'))).toMatchObject(ended);
  await expect(client.signal(runId, 'go', 'other', key('two'))).rejects.toThrow('Use a new key');
});

test('a signal does not overtake one that was kept', async () => {
  const take = (name, into) => command(`signal:${name}`, {}, { ResultPath: `$.${into}` });
  const mail = sequence(take('gate', 'gate'), take('go', 'first'), take('go', 'second'));
  const { client, start, pass } = await rig({ definitions: { mail } });
  const runId = await start('mail');
  await client.signal(runId, 'go', 1);
  await Promise.all(['other', 'gate', 'go'].map((name) => client.signal(runId, name, 2)));
  await pass(1);
  expect((await client.getRun(runId)).output).toEqual({ gate: 2, first: 1, second: 2 });
});

test('a refused control does not use up its key', async () => {
  const { client, start } = await rig({ definitions });
  const runId = await start('listener');
  await expect(client.resume(runId, key('k'))).rejects.toMatchObject({ code: 'conflict' });
  await client.suspend(runId, key('k'));
  expect((await client.resume(runId, key('k'))).status).not.toBe('suspended');
  expect((await client.suspend(runId, key('k'))).status).not.toBe('suspended');
  await expect(client.cancel(runId, undefined, key(''))).rejects.toThrow('1 to 512 characters');
});

test('a repeated restart, skip or cancel does not act on what the run has done since', async () => {
  const { client, calls, run, start, pass, statusOf } = await rig({ definitions });
  const { runId } = await run('failing');
  for (const repeated of [client.restart, client.restart, client.skip, client.skip]) {
    await repeated.call(client, runId, key('k'));
    await pass(5);
  }
  expect([await statusOf(runId), calls.length]).toEqual(['failed', 3]);

  const waiting = await start('listener');
  await client.cancel(waiting, 'No.', key('k'));
  await client.restart(waiting);
  expect((await client.cancel(waiting, 'No.', key('k'))).endedAt).toBeUndefined();
});

test('a restarted run takes up a child that has succeeded since, also one with a password', async () => {
  const logIn = command('run:LogIn', { password: 'hunter2-secret', fails: true });
  const { client, platform, calls, run, pass, statusOf } = await rig({ definitions: { parent: sequence(logIn) } });
  const written = [];
  const put = platform.store.put.bind(platform.store);
  const { runId } = await run('parent');
  const { childRunId } = (await client.history(runId)).items.find(({ type }) => type === 'step.failed');
  await client.restart(childRunId, { variables: { fails: false } });
  await pass(5);

  platform.store.put = (item, ...rest) => (written.push(item.value), put(item, ...rest));
  await client.restart(runId);
  await pass(5);
  expect([await statusOf(runId), calls.length]).toEqual(['succeeded', 2]);
  expect(written.join()).not.toContain('hunter2');
});

test("a late word of a child's failure does not fail the parent that has taken it up again", async () => {
  const parent = sequence(command('run:Work', { fails: true }));
  const { client, engines, run, pass, statusOf } = await rig({ definitions: { parent } });
  const { driver } = engines[0];
  const deliver = vi.spyOn(driver, 'deliver');
  const { runId } = await run('parent');
  const [first] = deliver.mock.calls;
  const { childRunId } = (await client.history(runId)).items.find(({ type }) => type === 'step.failed');
  await client.restart(childRunId, { variables: { fails: false, seconds: 60 } });
  await client.restart(runId);
  await pass(5);

  await driver.deliver(...first);
  await pass(100);
  expect(await statusOf(runId)).toBe('succeeded');
});
