import { beforeEach, expect, test, vi } from 'vitest';
import { rig } from '../../../test/harness/rig.ts';
import { AgentTasks } from './agent-tasks.ts';
import { attemptOf } from './orders.ts';

// Each test is a driver that has stalled, and goes on after another has ended its command.

const run = { namespace: 'default', runId: 'r1' };
const dispatch = { ...run, id: 1, command: { name: 'file.list', step: 'List' } };
const request = { agent: 'one', work: { kind: 'list' } };
let broker, store, tasks, offer;

beforeEach(async () => {
  const { engines, platform } = await rig();
  ({ broker } = engines[0].context('default'));
  ({ store } = platform);
  tasks = new AgentTasks(broker);
  vi.spyOn(broker.registry, 'resolve').mockResolvedValue([{ name: 'one', online: true }]);
  offer = vi.spyOn(broker.inboxes, 'put');
});

const endRun = () => broker.attempts.ended({ ...run, meta: { restarts: 0, nextId: 2 } });

test('work is not offered after a cancel that found none', async () => {
  await tasks.cancel(dispatch);
  await tasks.advance({ ...dispatch, fresh: true }, request);
  await tasks.advance(dispatch, request);
  expect(offer).not.toHaveBeenCalled();

  await tasks.advance({ ...dispatch, id: 2 }, request);
  expect(offer).toHaveBeenCalledOnce();
});

test('work whose record the end of its run has closed is not tried again', async () => {
  await tasks.advance(dispatch, request);
  const [order] = await broker.orders.list(run);
  await broker.attempts.claim(attemptOf(run, order, 0), 'one--holder');
  await endRun();
  await tasks.advance(dispatch, request);
  await tasks.advance(dispatch, request);
  expect(offer).toHaveBeenCalledOnce();
});

test("a write that lands after the run's end does not take the expiry off its order", async () => {
  const put = vi.spyOn(store, 'put');
  await tasks.advance(dispatch, request);
  const late = put.mock.calls.findLast(([{ key }]) => key.startsWith('kept/'));
  await endRun();
  await store.put(...late);
  expect(await store.get(late[0].partition, late[0].key)).toHaveProperty('expiresAt');
});
