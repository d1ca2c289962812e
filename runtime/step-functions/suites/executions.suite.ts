import { paginateGetExecutionHistory, paginateListExecutions } from '@aws-sdk/client-sfn';
import { expect, it } from 'vitest';
import type { BackEnd } from '../../../test/harness/back-ends.ts';
import {
  create,
  definitionOf,
  ended,
  historyAtEnd,
  HOLD,
  outline,
  PASS,
  PREFIX,
  refusalOf,
  ROLE,
  sfnOf,
  start,
  untilEvent,
} from '../fixtures/clients.ts';

const CONTEXT = {
  Look: { Type: 'Pass', Parameters: { 'execution.$': '$$.Execution', 'machine.$': '$$.StateMachine' }, End: true },
};

export function executionSuite(backEnd: () => BackEnd): void {
  it("gives the context object AWS's ARNs, and leaves those of other runs", async () => {
    const sfn = sfnOf(backEnd());
    const stateMachineArn = await create(sfn, CONTEXT, { name: 'look' });
    const executionArn = await start(sfn, stateMachineArn, { a: 1 }, 'first');
    expect(executionArn).toBe(`${PREFIX}:execution:look:first`);
    const execution = await ended(sfn, executionArn);
    expect(execution).toMatchObject({ status: 'SUCCEEDED', name: 'first', input: '{"a":1}', stateMachineArn });
    expect(JSON.parse(execution.output!)).toMatchObject({
      execution: { Id: executionArn, Name: 'first', RoleArn: ROLE },
      machine: { Id: stateMachineArn, Name: 'look' },
    });
    const { items } = await backEnd().client.listRuns({ label: 'execution=first' });
    expect(items).toMatchObject([{ name: 'look', status: 'succeeded' }]);

    const { runId, output } = await backEnd().client.start('look', {}, { waitSeconds: 20 });
    expect(output).toMatchObject({ execution: { Id: `arn:packrun:states:local:default:execution:look:${runId}` } });
    expect((await sfn.listExecutions({ stateMachineArn })).executions!.map(({ name }) => name)).toEqual([
      runId,
      'first',
    ]);
    expect(await ended(sfn, `${PREFIX}:execution:look:${runId}`)).toMatchObject({ status: 'SUCCEEDED', input: '{}' });
    const elsewhere = sfn.describeExecution({ executionArn: `${PREFIX}:execution:other:${runId}` });
    expect(await refusalOf(elsewhere)).toBe('ExecutionDoesNotExist');
  });

  it('starts a name once, until its state machine is made anew', async () => {
    const sfn = sfnOf(backEnd());
    const stateMachineArn = await create(sfn, HOLD, { name: 'once' });
    const [executionArn, ...others] = await Promise.all([1, 2, 3].map(() => start(sfn, stateMachineArn, [1], 'job')));
    expect(others).toEqual([executionArn, executionArn]);
    expect((await backEnd().client.listRuns({ name: 'once' })).items).toHaveLength(1);
    expect(await refusalOf(start(sfn, stateMachineArn, [2], 'job'))).toBe('ExecutionAlreadyExists');
    await sfn.stopExecution({ executionArn });
    expect(await refusalOf(start(sfn, stateMachineArn, [1], 'job'))).toBe('ExecutionAlreadyExists');
    expect(await refusalOf(sfn.startExecution({ stateMachineArn, input: '{' }))).toBe('InvalidExecutionInput');
    const input = '{"id": 9007199254740993}';
    expect(await refusalOf(sfn.startExecution({ stateMachineArn, input }))).toBe('InvalidExecutionInput');

    await sfn.deleteStateMachine({ stateMachineArn });
    await create(sfn, PASS, { name: 'once' });
    expect((await sfn.listExecutions({ stateMachineArn })).executions).toEqual([]);
    expect(await ended(sfn, await start(sfn, stateMachineArn, [2], 'job'))).toMatchObject({ output: '[2]' });
  });

  it('stops an execution, and redrives it where it was', async () => {
    const sfn = sfnOf(backEnd());
    const stateMachineArn = await create(sfn, { Pause: { Type: 'Wait', Seconds: 3600, End: true } });
    const executionArn = await start(sfn, stateMachineArn);
    await untilEvent(sfn, executionArn, 'WaitStateEntered');
    expect(await refusalOf(sfn.redriveExecution({ executionArn }))).toBe('ExecutionNotRedrivable');
    const { stopDate } = await sfn.stopExecution({ executionArn, error: 'Enough', cause: 'Said so' });
    const stopped = { status: 'ABORTED', error: 'Enough', cause: 'Said so', stopDate, redriveStatus: 'REDRIVABLE' };
    expect(await sfn.describeExecution({ executionArn })).toMatchObject(stopped);
    expect(await sfn.stopExecution({ executionArn })).toMatchObject({ stopDate });

    await sfn.updateStateMachine({ stateMachineArn, definition: definitionOf(PASS) });
    const { redriveDate } = await sfn.redriveExecution({ executionArn, clientToken: 'again' });
    expect(await sfn.redriveExecution({ executionArn, clientToken: 'again' })).toMatchObject({ redriveDate });
    expect(await sfn.describeExecution({ executionArn })).toMatchObject({
      status: 'RUNNING',
      redriveCount: 1,
      redriveDate,
    });
    expect((await sfn.describeStateMachineForExecution({ executionArn })).definition).toContain('Pause');
    await sfn.stopExecution({ executionArn });

    const events = await historyAtEnd(sfn, executionArn);
    expect(outline(events)).toEqual([
      'ExecutionStarted',
      'WaitStateEntered^0',
      'ExecutionAborted^0',
      'ExecutionRedriven',
      'ExecutionAborted^0',
    ]);
    expect(events.map(({ id }) => id)).toEqual([1, 2, 3, 4, 5]);
    expect(events[2]!.executionAbortedEventDetails).toEqual({ error: 'Enough', cause: 'Said so' });
    expect(events[4]!.executionAbortedEventDetails).toEqual({});
  });

  it('times out without an error', async () => {
    const sfn = sfnOf(backEnd());
    const executionArn = await start(
      sfn,
      await create(sfn, {}, { definition: definitionOf(HOLD, { TimeoutSeconds: 1 }) }),
    );
    const { status, error } = await ended(sfn, executionArn);
    expect([status, error]).toEqual(['TIMED_OUT', undefined]);
    expect(outline(await historyAtEnd(sfn, executionArn)).at(-1)).toBe('ExecutionTimedOut^0');
  });

  it('pages over redrives that fail at once', async () => {
    const sfn = sfnOf(backEnd());
    const executionArn = await start(sfn, await create(sfn, { No: { Type: 'Fail', Error: 'No' } }));
    for (let redrives = 0; redrives < 2; redrives++)
      await ended(sfn, executionArn).then(() => sfn.redriveExecution({ executionArn }));
    const all = await historyAtEnd(sfn, executionArn);
    const [failed, redriven] = ['ExecutionFailed', 'ExecutionRedriven'];
    expect(outline(all).slice(2)).toEqual([failed, redriven, failed, redriven, failed]);
    for (const reverseOrder of [false, true]) {
      const paged: unknown[] = [];
      const pages = paginateGetExecutionHistory({ client: sfn, pageSize: 1 }, { executionArn, reverseOrder });
      for await (const { events } of pages) paged.push(...events!);
      expect(paged).toEqual(reverseOrder ? all.toReversed() : all);
    }
  });

  it('lists by status, in pages, newest first', async () => {
    const sfn = sfnOf(backEnd());
    const stateMachineArn = await create(sfn, {
      Ask: { Type: 'Choice', Choices: [{ Variable: '$', BooleanEquals: true, Next: 'Yes' }], Default: 'No' },
      Yes: { Type: 'Succeed' },
      No: { Type: 'Fail', Error: 'No', Cause: 'It was false' },
    });
    for (const name of ['a', 'b', 'c', 'd']) await ended(sfn, await start(sfn, stateMachineArn, name !== 'b', name));
    const pages: string[] = [];
    const query = { stateMachineArn, statusFilter: 'SUCCEEDED' } as const;
    for await (const { executions } of paginateListExecutions({ client: sfn, pageSize: 2 }, query))
      pages.push(executions!.map(({ name }) => name).join(''));
    expect(pages).toEqual(['dc', 'a']);
    const [failed] = (await sfn.listExecutions({ stateMachineArn, statusFilter: 'FAILED' })).executions!;
    expect(await ended(sfn, failed!.executionArn!)).toMatchObject({ name: 'b', error: 'No', cause: 'It was false' });
  });

  it('starts a test case of the mock file, for an author', async () => {
    const sfn = sfnOf(backEnd());
    const Price = { Type: 'Task', Resource: 'arn:aws:lambda:eu-west-1:123456789012:function:absent', End: true };
    const stateMachineArn = await create(sfn, { Price }, { name: 'mocked' });
    const executionArn = await start(sfn, `${stateMachineArn}#Cheap`, {}, 'case');
    expect(await ended(sfn, executionArn)).toMatchObject({ stateMachineArn, output: '{"price":7}' });
    expect(outline(await historyAtEnd(sfn, executionArn)).slice(2, 5)).toEqual([
      'LambdaFunctionScheduled',
      'LambdaFunctionStarted',
      'LambdaFunctionSucceeded',
    ]);
    await expect(start(sfn, `${stateMachineArn}#Cheep`)).rejects.toThrow(/no test case "Cheep".*Cheap/);
    const { token } = await backEnd().client.tokens.create({ user: 'operator', role: 'operator' });
    expect(await refusalOf(start(sfnOf({ ...backEnd(), token }), `${stateMachineArn}#Cheap`))).toBe(
      'AccessDeniedException',
    );
  });

  it('waits for an express execution', async () => {
    const sfn = sfnOf(backEnd());
    const stateMachineArn = await create(sfn, CONTEXT, { name: 'quick', type: 'EXPRESS' });
    for (const input of ['1', '2']) {
      const { executionArn, status, output } = await sfn.startSyncExecution({ stateMachineArn, name: 'same', input });
      expect(executionArn).toMatch(new RegExp(`^${PREFIX}:express:quick:same:\\w+$`));
      expect([status, JSON.parse(output!).execution]).toMatchObject([
        'SUCCEEDED',
        { Id: executionArn, Input: Number(input) },
      ]);
    }
    expect(await refusalOf(sfn.listExecutions({ stateMachineArn }))).toBe('StateMachineTypeNotSupported');
    const standard = sfn.startSyncExecution({ stateMachineArn: await create(sfn, PASS) });
    expect(await refusalOf(standard)).toBe('StateMachineTypeNotSupported');
  });
}
