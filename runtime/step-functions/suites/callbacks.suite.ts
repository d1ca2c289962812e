import { expect, it } from 'vitest';
import type { BackEnd } from '../../../test/harness/back-ends.ts';
import {
  create,
  ended,
  historyAtEnd,
  outline,
  PREFIX,
  refusalOf,
  sfnOf,
  start,
  untilEvent,
} from '../fixtures/clients.ts';

export function callbackSuite(backEnd: () => BackEnd): void {
  async function activityWith(name: string, fields = {}) {
    const sfn = sfnOf(backEnd());
    const { activityArn } = await sfn.createActivity({ name });
    const stateMachineArn = await create(sfn, { Work: { Type: 'Task', Resource: activityArn, End: true, ...fields } });
    return { sfn, activityArn, stateMachineArn };
  }

  it('takes the answer for a task token once', async () => {
    const sfn = sfnOf(backEnd());
    const Resource = 'packrun:action:HalloAction.waitForTaskToken';
    const Ask = {
      Type: 'Task',
      Resource,
      Parameters: { 'yourname.$': '$$.Task.Token' },
      HeartbeatSeconds: 600,
      End: true,
    };
    const executionArn = await start(sfn, await create(sfn, { Ask }));
    await untilEvent(sfn, executionArn, 'TaskSubmitted');
    const { taskScheduledEventDetails } = await untilEvent(sfn, executionArn, 'TaskScheduled');
    const taskToken = JSON.parse(taskScheduledEventDetails!.parameters!).yourname as string;

    await sfn.sendTaskHeartbeat({ taskToken });
    expect(await refusalOf(sfn.sendTaskSuccess({ taskToken, output: 'no JSON' }))).toBe('InvalidOutput');
    await sfn.sendTaskSuccess({ taskToken, output: '"done"' });
    expect(await ended(sfn, executionArn)).toMatchObject({ output: '"done"' });
    expect(outline(await historyAtEnd(sfn, executionArn)).slice(2, 6)).toEqual([
      'TaskScheduled',
      'TaskStarted',
      'TaskSubmitted',
      'TaskSucceeded',
    ]);
    expect(await refusalOf(sfn.sendTaskFailure({ taskToken }))).toBe('TaskTimedOut');
    expect(await refusalOf(sfn.sendTaskSuccess({ taskToken: 'nonsense', output: 'no JSON' }))).toBe('InvalidToken');
    expect(await refusalOf(sfn.sendTaskHeartbeat({ taskToken: 'gone:token' }))).toBe('TaskDoesNotExist');
  });

  it("gives each of an activity's tasks to one worker", async () => {
    const { sfn, activityArn, stateMachineArn } = await activityWith('double');
    expect(await sfn.describeActivity({ activityArn })).toMatchObject({
      name: 'double',
      activityArn: `${PREFIX}:activity:double`,
    });
    async function work(workerName: string): Promise<number> {
      const { taskToken, input } = await sfn.getActivityTask({ activityArn, workerName });
      if (!taskToken) return work(workerName);
      await sfn.sendTaskSuccess({ taskToken, output: String(2 * Number(input)) });
      return Number(input);
    }
    const workers = Promise.all(['w', 'w', 'w'].map(work));
    const executions = await Promise.all([1, 2, 3].map((input) => start(sfn, stateMachineArn, input)));
    expect((await workers).sort((a, b) => a - b)).toEqual([1, 2, 3]);
    expect(await ended(sfn, executions[2]!)).toMatchObject({ output: '6' });
    expect((await historyAtEnd(sfn, executions[0]!)).slice(2, 5)).toMatchObject([
      { activityScheduledEventDetails: { resource: activityArn, input: '1' } },
      { activityStartedEventDetails: { workerName: 'w' } },
      { activitySucceededEventDetails: { output: '2' } },
    ]);
  });

  it('gives no worker the task of an execution that was stopped, and reports a failure', async () => {
    const { sfn, activityArn, stateMachineArn } = await activityWith('failing');
    const stopped = await start(sfn, stateMachineArn, 'stopped');
    await untilEvent(sfn, stopped, 'ActivityScheduled');
    await sfn.stopExecution({ executionArn: stopped });
    const executionArn = await start(sfn, stateMachineArn, 'wanted');
    await untilEvent(sfn, executionArn, 'ActivityScheduled');
    const { taskToken, input } = await sfn.getActivityTask({ activityArn });
    expect(input).toBe('"wanted"');
    await sfn.sendTaskFailure({ taskToken, error: 'Broken', cause: 'It fell' });
    expect(await ended(sfn, executionArn)).toMatchObject({ status: 'FAILED', error: 'Broken', cause: 'It fell' });
  });

  it("counts an activity's time from when a worker takes it", async () => {
    const { sfn, activityArn, stateMachineArn } = await activityWith('slow', { TimeoutSeconds: 1 });
    const executionArn = await start(sfn, stateMachineArn);
    await untilEvent(sfn, executionArn, 'ActivityScheduled');
    await ended(sfn, await start(sfn, await create(sfn, { Pause: { Type: 'Wait', Seconds: 2, End: true } })));
    expect(await sfn.getActivityTask({ activityArn })).toHaveProperty('taskToken');
    expect(outline(await historyAtEnd(sfn, executionArn)).slice(3)).toEqual([
      'ActivityStarted',
      'ActivityTimedOut',
      'ExecutionFailed',
    ]);
  });

  it('fails a Task whose activity has been deleted', async () => {
    const { sfn, activityArn, stateMachineArn } = await activityWith('deleted');
    await sfn.deleteActivity({ activityArn });
    expect((await sfn.listActivities()).activities!.map(({ name }) => name)).not.toContain('deleted');
    expect(await refusalOf(sfn.getActivityTask({ activityArn }))).toBe('ActivityDoesNotExist');
    const executionArn = await start(sfn, stateMachineArn);
    expect(await ended(sfn, executionArn)).toMatchObject({
      error: 'States.Runtime',
      cause: expect.stringContaining('does not exist'),
    });
  });
}
