import { paginateGetExecutionHistory, type HistoryEvent } from '@aws-sdk/client-sfn';
import { expect, it } from 'vitest';
import type { BackEnd } from '../../../test/harness/back-ends.ts';
import {
  create,
  definitionOf,
  ended,
  historyAtEnd,
  outline,
  PASS,
  PREFIX,
  ROLE,
  sfnOf,
  start,
} from '../fixtures/clients.ts';

const GREET = { Type: 'Task', Resource: 'packrun:action:HalloAction', Parameters: { yourname: 'Ada' } };
const machine = (states: Record<string, object>) => JSON.parse(definitionOf(states)) as object;
const words = (text: string) => text.trim().split(/\s+/);

export function historySuite(backEnd: () => BackEnd): void {
  async function eventsOfRun(states: Record<string, object>, input: unknown = {}) {
    const sfn = sfnOf(backEnd());
    return historyAtEnd(sfn, await start(sfn, await create(sfn, states), input));
  }

  it('tells of a Task, with its data', async () => {
    const Greet = { ...GREET, TimeoutSeconds: 60, Assign: { who: 'Ada' }, OutputPath: '$.greeting', End: true };
    const about = { resourceType: 'packrun:action', resource: 'HalloAction' };
    const text = expect.stringContaining('Ada');
    expect(await eventsOfRun({ Greet }, [1])).toMatchObject([
      {
        id: 1,
        previousEventId: 0,
        executionStartedEventDetails: { input: '[1]', roleArn: ROLE },
        timestamp: expect.any(Date),
      },
      {
        id: 2,
        previousEventId: 0,
        type: 'TaskStateEntered',
        stateEnteredEventDetails: { name: 'Greet', input: '[1]' },
      },
      {
        id: 3,
        taskScheduledEventDetails: {
          ...about,
          region: 'eu-west-1',
          parameters: '{"yourname":"Ada"}',
          timeoutInSeconds: 60,
        },
      },
      { id: 4, taskStartedEventDetails: about },
      { id: 5, taskSucceededEventDetails: { ...about, output: text } },
      { id: 6, stateExitedEventDetails: { name: 'Greet', output: text, assignedVariables: { who: '"Ada"' } } },
      {
        id: 7,
        previousEventId: 6,
        executionSucceededEventDetails: { output: text, outputDetails: { truncated: false } },
      },
    ]);
  });

  it('shows no password', async () => {
    const Open = { Type: 'Task', Resource: 'packrun:action:Unlock', Parameters: { password: 'sesame' }, End: true };
    const events = await eventsOfRun({ Open });
    expect(events[2]!.taskScheduledEventDetails!.parameters).toBe('{"password":"***"}');
    expect(JSON.stringify(events)).not.toContain('sesame');
  });

  it('chains the iterations of a Map', async () => {
    const Each = { Type: 'Map', MaxConcurrency: 1, ItemProcessor: machine(PASS), End: true };
    expect(outline(await eventsOfRun({ Each }, [1, 2]))).toEqual(
      words(`ExecutionStarted MapStateEntered^0 MapStateStarted
        MapIterationStarted PassStateEntered PassStateExited MapIterationSucceeded
        MapIterationStarted^6 PassStateEntered PassStateExited MapIterationSucceeded
        MapStateSucceeded MapStateExited^11 ExecutionSucceeded`),
    );
  });

  it('tells of a Map that is retried and then caught', async () => {
    const Each = {
      Type: 'Map',
      ItemProcessor: machine({ No: { Type: 'Fail', Error: 'No' } }),
      Retry: [{ ErrorEquals: ['No'], MaxAttempts: 1 }],
      Catch: [{ ErrorEquals: ['No'], Next: 'Done' }],
      End: true,
    };
    expect(outline(await eventsOfRun({ Each, Done: { Type: 'Succeed' } }, [1]))).toEqual(
      words(`ExecutionStarted MapStateEntered^0 MapStateStarted MapIterationStarted FailStateEntered MapIterationFailed
        MapStateStarted^5 MapIterationStarted FailStateEntered MapIterationFailed
        MapStateFailed^9 MapStateExited SucceedStateEntered SucceedStateExited ExecutionSucceeded`),
    );
  });

  it('aborts the other branches when one fails', async () => {
    const Branches = [
      machine({ Pause: { Type: 'Wait', Seconds: 3600, End: true } }),
      machine({ No: { Type: 'Fail' } }),
    ];
    expect(outline(await eventsOfRun({ Both: { Type: 'Parallel', Branches, End: true } }))).toEqual(
      words(`ExecutionStarted ParallelStateEntered^0 ParallelStateStarted WaitStateEntered FailStateEntered^3
        WaitStateAborted ParallelStateFailed^5 ExecutionFailed`),
    );
  });

  it('tells of an expression that fails', async () => {
    const events = await eventsOfRun({
      Give: { Type: 'Pass', QueryLanguage: 'JSONata', Output: '{% $nothing() %}', End: true },
    });
    expect(outline(events)).toEqual(words('ExecutionStarted PassStateEntered^0 EvaluationFailed^0 ExecutionFailed'));
    expect(events[2]!.evaluationFailedEventDetails).toMatchObject({
      error: 'States.QueryEvaluationError',
      state: 'Give',
    });
  });

  it('gives the same events in pages of any size, in both directions', async () => {
    const sfn = sfnOf(backEnd());
    const Each = {
      Type: 'Map',
      MaxConcurrency: 1,
      ItemProcessor: machine({ Pause: { Type: 'Wait', Seconds: 0, Next: 'Greet' }, Greet: { ...GREET, End: true } }),
      End: true,
    };
    const executionArn = await start(sfn, await create(sfn, { Each }), [1, 2, 3]);
    const all = await historyAtEnd(sfn, executionArn);
    expect(all.map(({ id }) => id)).toEqual(all.map((_, index) => index + 1));
    for (const [pageSize, reverseOrder] of [
      [1, true],
      [1, false],
      [7, true],
      [7, false],
    ] as const) {
      const paged: HistoryEvent[] = [];
      for await (const { events } of paginateGetExecutionHistory(
        { client: sfn, pageSize },
        { executionArn, reverseOrder },
      ))
        paged.push(...events!);
      expect(paged).toEqual(reverseOrder ? all.toReversed() : all);
    }
    const { events } = await sfn.getExecutionHistory({ executionArn, includeExecutionData: false });
    expect(events![1]!.stateEnteredEventDetails).toEqual({ name: 'Each' });
  });

  it('leaves out a value that AWS could not hold', async () => {
    const sfn = sfnOf(backEnd());
    const executionArn = await start(sfn, await create(sfn, PASS), 'x'.repeat(300_000));
    expect((await ended(sfn, executionArn)).output).toHaveLength(300_002);
    const [, entered] = await historyAtEnd(sfn, executionArn);
    expect(entered!.stateEnteredEventDetails).toEqual({ name: 'Only', inputDetails: { truncated: true } });
  });

  it("rebuilds the events of a run that was started in packrun's way from its steps", async () => {
    const sfn = sfnOf(backEnd());
    await create(sfn, { Greet: { ...GREET, Next: 'No' }, No: { Type: 'Fail', Error: 'No' } }, { name: 'rebuilt' });
    const { runId } = await backEnd().client.start('rebuilt');
    const events = await historyAtEnd(sfn, `${PREFIX}:execution:rebuilt:${runId}`);
    expect(outline(events)).toEqual(
      words(
        'ExecutionStarted TaskStateEntered^0 TaskScheduled TaskStarted TaskSucceeded TaskStateExited ExecutionFailed',
      ),
    );
    expect(events.at(-1)!.executionFailedEventDetails).toEqual({ error: 'No' });
  });
}
