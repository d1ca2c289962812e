import { setImmediate as tick } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { sleep } from '../../base/clock.ts';
import { VirtualClock } from '../../base/virtual-clock.ts';
import { lambdaInvokeHandler } from '../../hosts/lambda/invoke-handler.ts';
import { chain, parallel } from '../../languages/states/fixtures/runs.ts';
import { memoryPlatform } from '../../platform/memory/index.ts';
import { createEngine } from '../engine.ts';
import { Invocation } from './invocation.ts';
import { queueHandler } from './queue-handler.ts';

const SECOND = 1000;
const TIMEOUT_MS = 900 * SECOND;
const START = Date.UTC(2030, 0, 1);

const call = (seconds, rest = {}) => ({
  Type: 'Task',
  Resource: 'arn:aws:lambda:eu-west-1:123456789012:function:work',
  Parameters: { seconds },
  ...rest,
});

/** Runs a definition on driver functions of 15 minutes, one for each message, on a virtual clock. */
async function runOnLambda(definition, { deaths = 0, lateMs = 0 } = {}) {
  const clock = new VirtualClock(START);
  const platform = memoryPlatform(clock);
  const calls = [];
  const seen = { invocations: 0, timedOut: 0 };
  const invoker = {
    async invoke({ Payload }, signal) {
      const { seconds } = JSON.parse(Payload);
      calls.push({ seconds, at: Math.floor((clock.now() - START) / SECOND) });
      await sleep(clock, seconds * SECOND, signal);
      signal.throwIfAborted();
      return { status: 200, failed: false, payload: '"done"' };
    },
  };
  const engineWith = (options) =>
    createEngine({ platform, clock, host: {}, builtInPacks: [], settings: { pollMs: 5000 }, ...options });

  platform.queue.receiver = (body) => {
    const endsAt = clock.now() + TIMEOUT_MS - lateMs;
    const diesAt = calls.length < deaths ? clock.now() + 5 * SECOND : endsAt;
    seen.invocations++;
    const mortal = {
      now: () => clock.now(),
      monotonic: () => clock.monotonic(),
      after: (ms, ring) => clock.after(ms, () => clock.now() < diesAt && ring()),
    };
    const invocation = new Invocation(platform.queue, mortal);
    const invoke = (...args) => invoker.invoke(...args).then((it) => sleep(mortal, 0).then(() => it));
    const handlers = [lambdaInvokeHandler({ invoker: { invoke }, invocation, clock: mortal })];
    const handler = queueHandler(engineWith({ handlers, clock: mortal }), invocation);
    const returned = clock.after(endsAt - clock.now(), () => seen.timedOut++);
    void handler({ Records: [{ body }] }, { getRemainingTimeInMillis: () => endsAt - clock.now() }).then(returned);
  };

  const api = engineWith({ passive: true });
  const client = api.client();
  await client.install({ definitions: [{ file: 'calls.asl.json', text: JSON.stringify(definition) }] });
  const { runId } = await client.start('calls', {});
  const sweep = () => clock.after(60 * SECOND, () => void api.driver.sweep().then(sweep));
  sweep();
  let run;
  do {
    clock.ringNext();
    await tick();
    run = await client.getRun(runId);
  } while (!run.endedAt && clock.now() < START + 6 * TIMEOUT_MS);
  return { ...run, calls, ...seen };
}

describe('a Task that calls a function', () => {
  test('that outlasts the driver fails, and Retry and Catch count it', async () => {
    const handling = {
      Retry: [{ ErrorEquals: ['Lambda.Unknown'], MaxAttempts: 1 }],
      Catch: [{ ErrorEquals: ['Lambda.Unknown'], Next: 'Caught' }],
    };
    const run = await runOnLambda(chain({ Long: call(890, handling), Caught: { Type: 'Pass' } }));
    expect(run.calls).toHaveLength(2);
    expect(run.output).toEqual({ Error: 'Lambda.Unknown', Cause: expect.stringContaining('no answer in 880 s') });
    expect(run.timedOut).toBe(0);
  });

  test('late in an invocation leaves the call to a new one', async () => {
    const run = await runOnLambda(chain({ Short: call(100), Long: call(860) }));
    expect(run).toMatchObject({ output: 'done', calls: [{ seconds: 100 }, { seconds: 860, at: 100 }] });
  });

  test('again and again stays in one invocation while the calls are quick', async () => {
    const run = await runOnLambda(chain({ A: call(1), B: call(1), C: call(1) }));
    expect(run).toMatchObject({ output: 'done', invocations: 1 });
  });

  test('does not wait for a long call in another branch', async () => {
    const { calls } = await runOnLambda(chain({ Both: parallel([{ A: call(800) }, { B: call(15), C: call(1) }]) }));
    expect(calls.at(-1)).toEqual({ seconds: 1, at: 16 });
  });

  test('makes its call even if it is late in every invocation', async () => {
    const run = await runOnLambda(chain({ A: call(1) }), { lateMs: 30 * SECOND });
    expect(run).toMatchObject({ output: 'done', calls: [{ seconds: 1 }] });
  });

  test('makes its call again when its driver dies', async () => {
    const run = await runOnLambda(chain({ A: call(30) }), { deaths: 1 });
    expect(run).toMatchObject({ output: 'done', calls: [{ seconds: 30 }, { seconds: 30 }] });
  });

  test('fails once five drivers have died with it', async () => {
    const run = await runOnLambda(chain({ A: call(30) }), { deaths: Infinity });
    expect(run.error).toMatchObject({ name: 'Lambda.SdkClientException' });
    expect(run.calls).toHaveLength(5);
  });
});

test('a driver that is still busy is drained well before the deadline, and only then does the handler return', async () => {
  const clock = new VirtualClock(0);
  let becomeIdle;
  let drainedBy;
  let hasReturned = false;
  const idle = new Promise((resolve) => (becomeIdle = resolve));
  const drain = (graceMs) => {
    drainedBy = clock.now() + graceMs;
    return idle;
  };
  const engine = { driver: { receive: async () => undefined }, idle: () => idle, drain };
  const context = { getRemainingTimeInMillis: () => TIMEOUT_MS - clock.now() };
  const handler = queueHandler(engine, new Invocation(undefined, clock));
  const handled = handler({ Records: [{ body: '', messageId: 'a' }] }, context).finally(() => (hasReturned = true));

  clock.ringNext();
  await tick();
  expect({ drainedBy, hasReturned }).toEqual({ drainedBy: 890_000, hasReturned: false });
  becomeIdle();
  expect(await handled).toEqual({ batchItemFailures: [] });
});
