import { describe, expect, test } from 'vitest';
import { answerMailbox, heartbeatMailbox, signalMailbox } from '../../../commands/basic.ts';
import { HOUR, SECRET, chain, jsonata, parallel, pass, raise, resultOf, runWith, task } from '../fixtures/runs.ts';

const Echo = (input) => input;
const ARN = 'arn:aws:lambda:eu-west-1:123456789012:function:tax';

describe('a Task', () => {
  test('applies InputPath, Parameters, ResultSelector, Assign, ResultPath and OutputPath in turn', async () => {
    const definition = chain({
      Add: task('Add', {
        InputPath: '$.order',
        Parameters: { 'n.$': '$.count' },
        ResultSelector: { 'total.$': '$.sum' },
        Assign: { 'kept.$': '$.total' },
        ResultPath: '$.order.result',
        OutputPath: '$.order',
      }),
      Show: pass({ Parameters: { 'data.$': '$', 'kept.$': '$kept' } }),
    });
    expect(await resultOf(definition, { order: { count: 2 }, other: 0 }, { Add: ({ n }) => ({ sum: n + 1 }) })).toEqual(
      {
        data: { count: 2, result: { total: 3 } },
        kept: 3,
      },
    );
  });

  test('in JSONata, Output sees the result and the variables as they were', async () => {
    const definition = jsonata({
      Set: pass({ Assign: { n: 1 } }),
      Call: task('Echo', {
        Arguments: { n: '{% $n + 1 %}' },
        Assign: { n: '{% $states.result.n %}' },
        Output: ['{% $n %}', '{% $states.input %}'],
      }),
      Show: pass({ Output: ['{% $states.input %}', '{% $n %}'] }),
    });
    expect(await resultOf(definition, 'in', { Echo })).toEqual([[1, 'in'], 2]);
  });

  test('sees the context object', async () => {
    expect(
      await resultOf(
        chain({ Look: task('Echo', { Parameters: { 'c.$': '$$' }, OutputPath: '$.c' }) }),
        { a: 1 },
        { Echo },
      ),
    ).toMatchObject({
      Execution: {
        Id: 'arn:packrun:states:local:default:execution:flow:run1',
        Name: 'run1',
        Input: { a: 1 },
        RedriveCount: 0,
      },
      State: { Name: 'Look', EnteredTime: '2030-01-01T00:00:00.000Z', RetryCount: 0 },
      StateMachine: { Name: 'flow' },
    });
  });

  test("a function's ARN gives its payload, and lambda:invoke the whole answer", async () => {
    const run = runWith({ [ARN]: (payload) => ({ StatusCode: 200, Payload: payload + 1 }) });
    const invoke = {
      Type: 'Task',
      Resource: 'arn:aws:states:::lambda:invoke',
      Parameters: { FunctionName: ARN, Qualifier: 'live', 'Payload.$': '$' },
    };
    const { output } = await run.finish(chain({ Direct: { Type: 'Task', Resource: ARN }, Invoke: invoke }), 1);
    expect(output).toEqual({ StatusCode: 200, Payload: 3 });
    expect(run.calls[1].command.input.qualifier).toBe('live');
  });

  test('a secret reaches an action, and never a Lambda function', async () => {
    expect(await resultOf(chain({ A: task('Echo') }), { key: SECRET }, { Echo })).toEqual({ key: SECRET });
    expect(await resultOf(chain({ A: { Type: 'Task', Resource: ARN } }), { key: SECRET })).toMatchObject({
      name: 'Packrun.SealedSecret',
    });
  });

  test("a child run's States.Runtime is a failed Task that its parent can catch", async () => {
    const call = {
      Type: 'Task',
      Resource: 'packrun:run:child',
      Catch: [{ ErrorEquals: ['States.ALL'], Next: 'After' }],
    };
    expect(
      await resultOf(chain({ Call: call, After: pass() }), {}, { child: () => raise('States.Runtime', 'no path') }),
    ).toEqual({
      Error: 'States.TaskFailed',
      Cause: 'no path',
    });
  });

  test('a signal is the result, also when it came early', async () => {
    const run = runWith();
    await run.start(
      chain({ Pause: { Type: 'Wait', Seconds: 60 }, Hear: { Type: 'Task', Resource: 'packrun:signal:go' } }),
    );
    expect(await run.post(signalMailbox('go'), { output: 'early' }, true)).toBeUndefined();
    expect(await run.pass(HOUR)).toEqual({ status: 'succeeded', output: 'early' });
    expect(run.seconds()).toBe(60);
  });
});

describe('Retry and Catch', () => {
  async function timesOfCalls(Retry, Broken = () => raise('Oops')) {
    const run = runWith({ Broken });
    await run.finish(chain({ Call: task('Broken', { Retry }) }));
    return run.calls.map(({ at }) => at);
  }

  test.each([
    ['the defaults', {}, [0, 1, 3, 7]],
    ['a rate', { IntervalSeconds: 2, BackoffRate: 1.5, MaxAttempts: 2 }, [0, 2, 5]],
    ['a cap', { IntervalSeconds: 3, MaxDelaySeconds: 5 }, [0, 3, 8, 13]],
    ['no attempts', { MaxAttempts: 0 }, [0]],
  ])('waits by %s', async (_title, retrier, expected) => {
    expect(await timesOfCalls([{ ErrorEquals: ['Oops'], ...retrier }])).toEqual(expected);
  });

  test('full jitter draws each delay from below its interval', async () => {
    const times = await timesOfCalls([
      { ErrorEquals: ['Oops'], IntervalSeconds: 10, BackoffRate: 1, MaxAttempts: 8, JitterStrategy: 'FULL' },
    ]);
    const delays = times.slice(1).map((time, at) => time - times[at]);
    expect(Math.max(...delays)).toBeLessThanOrEqual(10.001);
    expect(new Set(delays).size).toBeGreaterThan(2);
  });

  test('an error that is not retryable is not retried', async () => {
    expect(
      await timesOfCalls([{ ErrorEquals: ['States.ALL'] }], () => raise('Oops', 'no', { retryable: false })),
    ).toEqual([0]);
  });

  test('each retrier counts for itself, and the first that matches decides', async () => {
    const errors = ['A', 'B', 'C', 'B'];
    const run = runWith({ Flaky: () => raise(errors.shift()) });
    const Retry = [
      { ErrorEquals: ['A', 'B'], MaxAttempts: 2 },
      { ErrorEquals: ['States.ALL'], IntervalSeconds: 5 },
    ];
    const Catch = [{ ErrorEquals: ['B'], ResultPath: '$.error', Next: 'After' }];
    const definition = chain({
      Call: task('Flaky', { Parameters: { 'n.$': '$$.State.RetryCount' }, Retry, Catch }),
      After: pass(),
    });
    expect((await run.finish(definition, { a: 1 })).output).toEqual({ a: 1, error: { Error: 'B', Cause: 'it broke' } });
    expect(run.calls.map(({ at, input, command }) => [at, input.n, command.step, command.attempt])).toEqual([
      [0, 0, 'Call', undefined],
      [1, 1, 'Call', 2],
      [3, 2, 'Call', 3],
      [8, 3, 'Call', 4],
    ]);
  });

  test.each([
    ['Oops', 'States.TaskFailed', true],
    ['Oops', 'Other', false],
    ['Packrun.Timeout', 'States.Timeout', true],
    ['Packrun.Timeout', 'States.TaskFailed', false],
    ['Packrun.Timeout', 'States.HeartbeatTimeout', false],
    ['Packrun.HeartbeatTimeout', 'States.HeartbeatTimeout', true],
    ['Packrun.HeartbeatTimeout', 'States.Timeout', true],
  ])('%s is caught by %s: %s', async (raised, named, isCaught) => {
    const definition = chain({
      Call: task('Broken', { Catch: [{ ErrorEquals: [named], Next: 'After' }] }),
      After: pass(),
    });
    expect('Error' in (await resultOf(definition, {}, { Broken: () => raise(raised) }))).toBe(isCaught);
  });

  test('States.Runtime is not caught, even around a branch, but a JSONata error is', async () => {
    const Catch = [{ ErrorEquals: ['States.ALL'], Next: 'After' }];
    const byPath = chain({ Both: parallel([{ Look: pass({ InputPath: '$.none' }) }], { Catch }), After: pass() });
    expect(await resultOf(byPath)).toMatchObject({ name: 'States.Runtime' });

    const catcher = { ...Catch[0], Assign: { why: '{% $states.errorOutput.Error %}' } };
    const byQuery = jsonata({
      Call: task('Echo', { Output: '{% $none %}', Catch: [catcher] }),
      After: pass({ Output: '{% $why %}' }),
    });
    expect(await resultOf(byQuery, {}, { Echo })).toBe('States.QueryEvaluationError');
  });
});

describe('timeouts', () => {
  test("an action's host is given its times", async () => {
    const run = runWith({ Echo });
    await run.finish(chain({ Call: task('Echo', { TimeoutSecondsPath: '$.limit', HeartbeatSeconds: 2 }) }), {
      limit: 9,
    });
    expect(run.calls[0].command.input).toMatchObject({ timeoutMs: 9000, heartbeatMs: 2000 });
  });

  test('any other Task is stopped by a timer, which starts anew with each attempt', async () => {
    const woken = [];
    const run = runWith({ slow: (_input, { sleep }) => sleep(100).finally(() => woken.push(run.seconds())) });
    const call = {
      Type: 'Task',
      Resource: 'packrun:run:slow',
      TimeoutSeconds: 10,
      Retry: [{ ErrorEquals: ['States.Timeout'], MaxAttempts: 1 }],
    };
    expect(await run.finish(chain({ Call: call }))).toMatchObject({
      status: 'failed',
      error: { name: 'States.Timeout' },
    });
    expect(woken).toEqual([10, 21]);
  });

  test('the timer of a Task that has ended does not hit the next state', async () => {
    const definition = chain({
      Call: { Type: 'Task', Resource: 'packrun:run:Echo', TimeoutSeconds: 5 },
      Pause: { Type: 'Wait', Seconds: 30 },
    });
    const run = runWith({ Echo });
    expect((await run.finish(definition)).status).toBe('succeeded');
    expect(run.seconds()).toBe(30);
  });

  test("the definition's TimeoutSeconds ends the run past any Catch", async () => {
    const run = runWith();
    const hear = {
      Type: 'Task',
      Resource: 'packrun:signal:go',
      Catch: [{ ErrorEquals: ['States.ALL'], Next: 'After' }],
    };
    const outcome = await run.finish(chain({ Hear: hear, After: pass() }, { TimeoutSeconds: 90 }));
    expect(outcome).toMatchObject({ status: 'timed_out', error: { name: 'States.Timeout' } });
    expect(run.seconds()).toBe(90);
  });

  test('a loop without end stops at the budget', async () => {
    const loop = chain({
      Spin: { Type: 'Choice', Choices: [{ Variable: '$', IsNull: false, Next: 'Spin' }], Default: 'A' },
      A: pass(),
    });
    expect(await resultOf(loop, {}, {}, { transitionBudget: 100_000 })).toMatchObject({
      name: 'Packrun.BudgetExceeded',
    });
  });
});

describe('task tokens', () => {
  async function waiting(rest = {}, Ask = () => ({ ignored: true })) {
    const run = runWith({ Ask });
    await run.start(
      chain({ Ask: task('Ask.waitForTaskToken', { Parameters: { 'token.$': '$$.Task.Token' }, ...rest }) }),
    );
    return { run, token: run.calls[0].input.token };
  }

  test("the answer is the result, not the action's outputs", async () => {
    const { run, token } = await waiting();
    expect(await run.post(answerMailbox(token), { output: 'yes' })).toEqual({ status: 'succeeded', output: 'yes' });
  });

  test('an action that fails to hand out the token fails the Task', async () => {
    const { run } = await waiting({}, () => raise('NoMail'));
    expect(await run.pass(0)).toMatchObject({ error: { name: 'NoMail' } });
  });

  test('a retry has a new token, and the old one is refused', async () => {
    const { run, token } = await waiting({ Retry: [{ ErrorEquals: ['Rejected'] }] });
    await run.post(answerMailbox(token), { error: { name: 'Rejected' } });
    await run.pass(1000);
    await expect(run.post(answerMailbox(token), { output: 1 })).rejects.toMatchObject({ code: 'conflict' });
    expect(await run.post(answerMailbox(run.calls[1].input.token), { output: 2 })).toMatchObject({ output: 2 });
  });

  test('each heartbeat puts the timeout off', async () => {
    const { run, token } = await waiting({ HeartbeatSeconds: 10 });
    for (let beat = 0; beat < 3; beat++) {
      await run.pass(8000);
      await run.post(heartbeatMailbox(token), { output: null });
    }
    expect(await run.pass(HOUR)).toMatchObject({
      error: { name: 'States.Timeout', message: expect.stringContaining('heartbeat') },
    });
    expect(run.seconds()).toBe(34);
  });
});
