import { expect, it } from 'vitest';
import type { BackEnd } from '../../../test/harness/back-ends.ts';
import { eventually } from '../../../test/harness/support.ts';
import {
  create,
  definitionOf,
  ended,
  historyAtEnd,
  HOLD,
  outline,
  refusalOf,
  sfnOf,
  start,
  untilEvent,
} from '../fixtures/clients.ts';

function distributed(states: Record<string, object>, fields = {}) {
  const ProcessorConfig = { Mode: 'DISTRIBUTED', ExecutionType: 'STANDARD' };
  const ItemProcessor = JSON.parse(definitionOf(states, { ProcessorConfig })) as object;
  return { Each: { Type: 'Map', Label: 'each', ItemProcessor, End: true, ...fields } };
}

export function mapRunSuite(backEnd: () => BackEnd): void {
  it('shows the iterations of a distributed Map as executions of their own', async () => {
    const sfn = sfnOf(backEnd());
    const states = {
      Ask: { Type: 'Choice', Choices: [{ Variable: '$.Items[0]', NumericEquals: 3, Next: 'No' }], Default: 'Name' },
      Name: { Type: 'Pass', InputPath: '$$.Execution.Id', End: true },
      No: { Type: 'Fail', Error: 'No' },
    };
    const fields = { ItemBatcher: { MaxItemsPerBatch: 2 }, ToleratedFailureCount: 1 };
    const executionArn = await start(sfn, await create(sfn, distributed(states, fields)), [1, 2, 3]);
    const events = await historyAtEnd(sfn, executionArn);
    expect(outline(events).slice(2, -1)).toEqual([
      'MapStateStarted',
      'MapRunStarted',
      'MapRunSucceeded',
      'MapStateSucceeded',
      'MapStateExited^4',
    ]);
    const { mapRunArn } = events[3]!.mapRunStartedEventDetails!;
    expect((await sfn.listMapRuns({ executionArn })).mapRuns).toMatchObject([{ mapRunArn, executionArn }]);
    expect(await sfn.describeMapRun({ mapRunArn })).toMatchObject({
      executionArn,
      status: 'SUCCEEDED',
      toleratedFailureCount: 1,
      executionCounts: { total: 2, succeeded: 1, failed: 1, running: 0, pending: 0 },
      itemCounts: { total: 3, succeeded: 2, failed: 1 },
    });

    const { executions } = await sfn.listExecutions({ mapRunArn });
    expect(executions!.map(({ status }) => status)).toEqual(['FAILED', 'SUCCEEDED']);
    const child = executions![1]!.executionArn!;
    expect(await ended(sfn, child)).toMatchObject({
      mapRunArn,
      input: '{"Items":[1,2]}',
      output: JSON.stringify(child),
    });
    expect(outline(await historyAtEnd(sfn, executions![0]!.executionArn!))).toEqual([
      'ExecutionStarted',
      'ChoiceStateEntered^0',
      'ChoiceStateExited',
      'FailStateEntered',
      'ExecutionFailed',
    ]);
  });

  it('widens a Map run that is under way, and takes it up again after a stop', async () => {
    const sfn = sfnOf(backEnd());
    const executionArn = await start(sfn, await create(sfn, distributed(HOLD, { MaxConcurrency: 1 })), [1, 2, 3]);
    const { mapRunArn } = (await untilEvent(sfn, executionArn, 'MapRunStarted')).mapRunStartedEventDetails!;
    const running = (count: number) =>
      eventually(async () => (await sfn.describeMapRun({ mapRunArn })).executionCounts!.running === count);
    await running(1);
    await sfn.updateMapRun({ mapRunArn, maxConcurrency: 2 });
    await running(2);

    await sfn.stopExecution({ executionArn });
    expect(await sfn.describeMapRun({ mapRunArn })).toMatchObject({
      status: 'ABORTED',
      itemCounts: { aborted: 2, pending: 1 },
    });
    expect(await refusalOf(sfn.updateMapRun({ mapRunArn, maxConcurrency: 3 }))).toBe('ValidationException');
    await sfn.redriveExecution({ executionArn });
    await sfn.updateMapRun({ mapRunArn, maxConcurrency: 3 });
    await running(3);
    for (const payload of [1, 2, 3]) await backEnd().client.signal(executionArn.split(':').at(-1)!, 'go', payload);
    expect(await ended(sfn, executionArn)).toMatchObject({ status: 'SUCCEEDED' });
    expect(await sfn.describeMapRun({ mapRunArn })).toMatchObject({
      redriveCount: 1,
      itemCounts: { succeeded: 3, aborted: 0 },
    });
  });

  it('aborts the other iterations when too many fail', async () => {
    const sfn = sfnOf(backEnd());
    const states = {
      Ask: { Type: 'Choice', Choices: [{ Variable: '$', NumericEquals: 2, Next: 'No' }], Default: 'Hold' },
      No: { Type: 'Fail' },
      ...HOLD,
    };
    const executionArn = await start(sfn, await create(sfn, distributed(states)), [1, 2]);
    const events = await historyAtEnd(sfn, executionArn);
    expect(outline(events).slice(3)).toEqual(['MapRunStarted', 'MapRunFailed', 'MapStateFailed', 'ExecutionFailed']);
    expect(await sfn.describeMapRun(events[3]!.mapRunStartedEventDetails as { mapRunArn: string })).toMatchObject({
      status: 'FAILED',
      executionCounts: { failed: 1, aborted: 1, running: 0 },
    });
  });
}
