import { describe, expect, test } from 'vitest';
import { chain, distributed, HOUR, jsonata, map, parallel, pass, raise, runWith, task } from '../fixtures/runs.ts';

/** A run that has failed at `Broken`, which works from then on. */
async function failed(definition, input = {}, breaksOn = () => true) {
  let isMended = false;
  const run = runWith({
    Echo: (value) => value,
    Inc: (n) => n + 1,
    Broken: (value) => (isMended || !breaksOn(value) ? value : raise('Oops')),
  });
  expect((await run.finish(definition, input)).status).not.toBe('succeeded');
  isMended = true;
  run.calls.length = 0;
  return Object.assign(run, {
    restart: (rest) => run.control({ type: 'restart', ...rest }),
    steps: () => run.calls.map(({ command }) => command.step),
  });
}

const LINE = chain({ First: task('Inc'), Second: task('Inc'), Third: task('Broken'), Last: task('Inc') });
const BRANCHES = chain({ Both: parallel([{ Done: task('Inc') }, { Early: task('Inc'), Late: task('Broken') }]) });

describe('restart', () => {
  test('goes on at the failed step', async () => {
    const run = await failed(LINE, 0);
    expect(await run.restart()).toEqual({ status: 'succeeded', output: 3 });
    expect(run.steps()).toEqual(['Third', 'Last']);
  });

  test('keeps finished branches', async () => {
    const run = await failed(BRANCHES, 0);
    expect((await run.restart()).output).toEqual([1, 1]);
    expect(run.steps()).toEqual(['Late']);
  });

  test('keeps finished iterations, and starts those that had not begun', async () => {
    const run = await failed(
      chain({ Each: map({ Work: task('Broken') }, { MaxConcurrency: 1 }) }),
      [0, 1, 2, 3],
      (n) => n === 2,
    );
    expect((await run.restart()).output).toEqual([0, 1, 2, 3]);
    expect(run.calls.map(({ input }) => input)).toEqual([2, 3]);
  });

  test('gives tolerated failures another try', async () => {
    const each = distributed({ Work: task('Broken') }, { MaxConcurrency: 1, ToleratedFailureCount: 1 });
    const run = await failed(chain({ Each: each }), [0, 1, 2, 3], (n) => n % 2);
    expect((await run.restart()).output).toEqual([0, 1, 2, 3]);
    expect(run.calls.map(({ input }) => input).toSorted((a, b) => a - b)).toEqual([1, 3]);
  });

  test('gives the step its retries back', async () => {
    const run = runWith({ Broken: () => raise('Oops') });
    await run.finish(chain({ Call: task('Broken', { Retry: [{ ErrorEquals: ['Oops'], MaxAttempts: 1 }] }) }));
    await run.control({ type: 'restart' });
    await run.pass(HOUR);
    expect(run.calls).toHaveLength(4);
  });

  test("keeps a Wait's end, and gives a run that timed out its time anew", async () => {
    const run = await failed(
      chain(
        { Pause: { Type: 'Wait', Seconds: 150 }, Show: pass({ InputPath: '$$.Execution.RedriveCount' }) },
        { TimeoutSeconds: 60 },
      ),
    );
    await run.restart();
    expect((await run.pass(HOUR)).status).toBe('timed_out');
    await run.restart();
    expect((await run.pass(HOUR)).output).toBe(2);
    expect(run.seconds()).toBe(150);
  });

  test.each([
    ['First', LINE, 3, ['First', 'Second', 'Third', 'Last']],
    ['Second', LINE, 4, ['Second', 'Third', 'Last']],
    ['Last', LINE, 3, ['Last']],
    ['Early', BRANCHES, [1, 1], ['Early', 'Late']],
    ['Both', BRANCHES, [1, 1], ['Done', 'Early', 'Late']],
  ])('from %s', async (from, definition, output, steps) => {
    const run = await failed(definition, 0);
    expect((await run.restart({ from })).output).toEqual(output);
    expect(run.steps()).toEqual(steps);
  });

  test('corrects variables in the scope of the failed step', async () => {
    const each = map(
      {
        Own: pass({ Assign: { n: '{% $states.input %}' } }),
        Work: task('Broken', { Arguments: '{% $n * $factor %}' }),
      },
      { MaxConcurrency: 1 },
    );
    const run = await failed(jsonata({ Set: pass({ Assign: { factor: 1 } }), Each: each }), [1, 2, 3], (n) => n === 2);
    expect((await run.restart({ variables: { factor: 10, n: 7 } })).output).toEqual([1, 70, 30]);
  });

  test('goes on with a newer version, by the names of its states', async () => {
    const run = await failed(LINE, 0);
    const plan = run.add(chain({ New: task('Inc'), Third: task('Echo'), Other: pass({ Parameters: { 'n.$': '$' } }) }));
    expect((await run.restart({ plan })).output).toEqual({ n: 2 });
  });

  test.each([
    [{ from: 'Erly' }, 'invalid', 'Did you mean "Early"'],
    [{ from: 'Done' }, 'conflict', 'not under way'],
    [{ variables: { x: 1 } }, 'invalid', 'no variable "x"'],
    [{ version: chain({ Other: pass() }) }, 'conflict', '"Both", which is no longer there'],
    [{ version: chain({ Both: parallel([{ Late: pass() }]) }) }, 'conflict', 'other branches'],
    [{ version: chain({ Both: parallel([{ Late: pass() }, { Done: pass() }]) }) }, 'conflict', 'such as "Both"'],
  ])('refuses what does not fit, and changes nothing: %#', async ({ version, ...control }, code, reason) => {
    const run = await failed(BRANCHES, 0);
    await expect(run.restart({ ...control, plan: version && run.add(version) })).rejects.toMatchObject({
      code,
      message: expect.stringContaining(reason),
    });
    expect((await run.restart()).output).toEqual([1, 1]);
    expect(run.steps()).toEqual(['Late']);
  });
});

describe('skip', () => {
  const hear = (name, rest) => ({ Type: 'Task', Resource: `packrun:signal:${name}`, ...rest });

  test('goes past the failed step with the given output', async () => {
    const run = await failed(LINE, 0);
    expect((await run.control({ type: 'skip', output: 41 })).output).toBe(42);
    expect(run.steps()).toEqual(['Last']);
  });

  test('goes past a whole Parallel state around the failed step', async () => {
    const run = await failed(BRANCHES, 0);
    expect((await run.control({ type: 'skip', step: 'Both', output: ['x'] })).output).toEqual(['x']);
    expect(run.steps()).toEqual([]);
  });

  test('ends a step that is under way, and asks which if there are several', async () => {
    const run = runWith();
    await run.start(
      chain({
        Both: parallel([{ Hear: hear('go', { ResultPath: '$.heard' }) }, { Pause: { Type: 'Wait', Seconds: 999 } }]),
      }),
      { a: 1 },
    );
    await expect(run.control({ type: 'skip' })).rejects.toThrow('"Hear", "Pause"');
    await run.control({ type: 'skip', step: 'Hear' });
    await expect(run.control({ type: 'skip', step: 'Hear' })).rejects.toThrow('it is at "Pause"');
    expect((await run.control({ type: 'skip' })).output).toEqual([{ a: 1, heard: {} }, { a: 1 }]);
  });

  test('refuses an output that the state cannot process', async () => {
    const run = runWith();
    await run.start(chain({ Hear: hear('go', { OutputPath: '$.id' }) }));
    await expect(run.control({ type: 'skip' })).rejects.toMatchObject({
      code: 'invalid',
      message: expect.stringContaining('$.id'),
    });
    expect((await run.control({ type: 'skip', output: { id: 5 } })).output).toBe(5);
  });

  test('refuses a Fail state', async () => {
    const run = await failed(chain({ No: { Type: 'Fail' } }));
    await expect(run.control({ type: 'skip' })).rejects.toMatchObject({ code: 'conflict' });
  });
});
