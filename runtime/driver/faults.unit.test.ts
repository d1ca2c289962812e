import { describe, expect, test } from 'vitest';
import { command, rig, sequence, wait, work } from '../../test/harness/rig.ts';
import { PackrunError } from '../base/errors.ts';
import { RUN_START } from '../commands/basic.ts';

const HOUR = 3600;
const definitions = { child: sequence(work({})), parent: sequence(wait(5), command('run:child'), work({})) };

/** The child's step goes to a handler whose `method` throws `fault.error`, as long as that is set. */
async function faulty(method, error) {
  const fault = { error, throws: 0 };
  const working = { prepare: (it) => it, handle: async () => ({ result: { output: {} } }), cancel: async () => {} };
  if (method === 'cancel') working.handle = async () => ({ until: null });
  function failing(argument) {
    if (!fault.error) return working[method](argument);
    fault.throws++;
    throw fault.error;
  }
  const it = await rig({ definitions, handlers: [{ name: RUN_START, ...working, [method]: failing }] });
  return { ...it, fault, runId: await it.start('parent') };
}

describe.each(['handle', 'prepare'])("a fault in a handler's %s", (method) => {
  const bug = new TypeError('x is not a function');
  const outage = new PackrunError('unavailable', 'The table is throttled.');

  test('that stays suspends the run with its cause, and a resume goes on', async () => {
    const { client, fault, runId, pass, calls } = await faulty(method, bug);
    await pass(10);
    expect((await client.getRun(runId)).warning).toMatch(/tries again at .*x is not a function/);
    await pass(HOUR);
    const suspended = await client.getRun(runId);
    expect(suspended).toMatchObject({ status: 'suspended', error: { message: expect.stringContaining(bug.message) } });
    expect(suspended.warning).toBeUndefined();
    expect(fault.throws).toBeLessThan(12);

    fault.error = undefined;
    await client.resume(runId);
    await pass(5);
    expect(await client.getRun(runId)).toMatchObject({ status: 'succeeded' });
    expect(calls).toHaveLength(1);
  });

  test('that is an outage of half an hour is outlived', async () => {
    const { client, fault, runId, pass } = await faulty(method, outage);
    await pass(HOUR / 2);
    expect(fault.throws).toBeLessThan(60);
    fault.error = undefined;
    await pass(70);
    const run = await client.getRun(runId);
    expect([run.status, run.warning]).toEqual(['succeeded', undefined]);
  });

  test('that is an outage without end suspends the run too', async () => {
    const { runId, pass, statusOf } = await faulty(method, outage);
    await pass(2 * HOUR);
    expect(await statusOf(runId)).toBe('suspended');
  });

  test.for([8, 100])('does not keep the run from being cancelled after %i s', async (seconds) => {
    const { client, fault, runId, pass } = await faulty(method, bug);
    await pass(seconds);
    expect(await client.cancel(runId)).toMatchObject({ status: 'cancelled' });
    const { throws } = fault;
    await pass(HOUR);
    expect(fault.throws).toBe(throws);
  });
});

test('a handler that cannot cancel is given up, and the report says so', async () => {
  const { client, fault, runId, pass } = await faulty('cancel', new TypeError('x is not a function'));
  await pass(10);
  await client.cancel(runId);
  await pass(HOUR);
  expect(fault.throws).toBeLessThan(12);
  expect(await client.getRun(runId)).toMatchObject({
    status: 'cancelled',
    report: [expect.stringMatching(/could not stop the step "Step2".*x is not a function/)],
  });
});

describe('a run whose definition', () => {
  /** Gives the driver another compiler while the run waits, as an upgrade would. */
  async function upgraded(compile) {
    const it = await rig({ definitions: { paused: sequence(wait(200), work({})) } });
    const runId = await it.start('paused');
    await it.pass(5);
    const { context } = it.engines[0].driver;
    const { compiled } = context;
    context.compiled = async (...plan) => compile(await compiled(...plan));
    await it.pass(HOUR);
    return { ...it, runId, downgrade: () => (context.compiled = compiled) };
  }
  const otherProgram = (compiled) => ({ ...compiled, fingerprint: 'other' });

  test('compiles to another program is suspended, and the version that began it finishes it', async () => {
    const { client, runId, calls, downgrade, pass, statusOf } = await upgraded(otherProgram);
    const error = { message: expect.stringContaining('could go on at the wrong place') };
    expect(await client.getRun(runId)).toMatchObject({ status: 'suspended', error });
    await client.resume(runId);
    await pass(5);
    expect([await statusOf(runId), calls.length]).toEqual(['suspended', 0]);

    downgrade();
    await client.resume(runId);
    await pass(5);
    expect([await statusOf(runId), calls.length]).toEqual(['succeeded', 1]);
  });

  test('compiles to another program can be cancelled and restarted', async () => {
    const { client, runId, pass, statusOf } = await upgraded(otherProgram);
    await client.cancel(runId);
    await client.restart(runId, { from: 'Step2' });
    await pass(5);
    expect(await statusOf(runId)).toBe('succeeded');
  });

  test('no longer compiles is suspended, and can be cancelled', async () => {
    const { client, runId } = await upgraded(() => Promise.reject(new Error('Unknown state type.')));
    const error = { message: expect.stringContaining('Unknown state type.') };
    expect(await client.getRun(runId)).toMatchObject({ status: 'suspended', error });
    expect(await client.cancel(runId)).toMatchObject({ status: 'cancelled' });
  });
});
