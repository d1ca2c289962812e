import type { TestStateInput } from '@aws-sdk/client-sfn';
import { expect, it } from 'vitest';
import type { BackEnd } from '../../../test/harness/back-ends.ts';
import { definitionOf, PASS, ROLE, sfnOf } from '../fixtures/clients.ts';

const CALL = {
  Type: 'Task',
  QueryLanguage: 'JSONata',
  Resource: 'arn:aws:lambda:eu-west-1:123456789012:function:absent',
  Arguments: { to: '{% $who %}' },
  Assign: { id: '{% $states.context.Execution.Name %}' },
  Retry: [{ ErrorEquals: ['Other'] }, { ErrorEquals: ['Busy'], IntervalSeconds: 3, MaxAttempts: 3 }],
  Catch: [{ ErrorEquals: ['States.ALL'], Next: 'Recover' }],
  Next: 'Then',
};

export function testStateSuite(backEnd: () => BackEnd): void {
  async function test(state: object, request: Partial<TestStateInput> = {}) {
    const definition = JSON.stringify(state);
    const { $metadata: _, ...answer } = await sfnOf(backEnd()).testState({
      definition,
      inspectionLevel: 'DEBUG',
      ...request,
    });
    return answer;
  }

  it('runs a Task, and shows each stage of its data', async () => {
    const Greet = {
      Type: 'Task',
      Resource: 'packrun:action:HalloAction',
      InputPath: '$.person',
      Parameters: { 'yourname.$': '$.name' },
      ResultSelector: { done: true },
      ResultPath: '$.greeted',
      OutputPath: '$.greeted',
      Next: 'Then',
    };
    const input = '{"person":{"name":"Ada"}}';
    expect(await test(Greet, { input, roleArn: ROLE })).toEqual({
      status: 'SUCCEEDED',
      nextState: 'Then',
      output: '{"done":true}',
      inspectionData: {
        input,
        afterInputPath: '{"name":"Ada"}',
        afterParameters: '{"yourname":"Ada"}',
        result: expect.stringContaining('Ada'),
        afterResultSelector: '{"done":true}',
        afterResultPath: '{"person":{"name":"Ada"},"greeted":{"done":true}}',
      },
    });
    expect((await backEnd().client.listRuns({ name: 'TestState' })).items).toEqual([]);
  });

  it('tests one state of a definition', async () => {
    const definition = definitionOf(
      {
        Ask: { Type: 'Choice', Choices: [{ Condition: '{% $states.input > 1 %}', Next: 'No' }], Default: 'Only' },
        No: { Type: 'Fail', Error: 'No' },
        ...PASS,
      },
      { QueryLanguage: 'JSONata' },
    );
    const request = { definition, input: '2', inspectionLevel: 'INFO' } as const;
    expect(await test({}, { ...request, stateName: 'Ask' })).toEqual({
      status: 'SUCCEEDED',
      nextState: 'No',
      output: '2',
    });
    expect(await test({}, { ...request, stateName: 'No' })).toEqual({ status: 'FAILED', error: 'No' });
    await expect(test({}, { ...request, stateName: 'Absent' })).rejects.toThrow('State not found in definition');
  });

  it('mocks a result, variables and the context object', async () => {
    const request = { variables: '{"who":"Ada"}', context: '{"Execution":{"Name":"mine"}}', mock: { result: '7' } };
    expect(await test(CALL, request)).toEqual({
      status: 'SUCCEEDED',
      nextState: 'Then',
      output: '7',
      inspectionData: {
        input: '{}',
        afterArguments: '{"to":"Ada"}',
        result: '7',
        variables: '{"who":"Ada","id":"mine"}',
      },
    });
    await expect(test(CALL, { ...request, context: '{"Execution":{"Id":1}}' })).rejects.toThrow(
      'Execution.Id must be a string',
    );
    await expect(test(PASS.Only, request)).rejects.toThrow("State type 'Pass' is not supported");
  });

  it('tells which retrier or catcher takes a mocked error', async () => {
    const failing = (retrierRetryCount: number) =>
      test(CALL, {
        variables: '{"who":1}',
        mock: { errorOutput: { error: 'Busy' } },
        stateConfiguration: { retrierRetryCount },
      });
    expect(await failing(2)).toMatchObject({
      status: 'RETRIABLE',
      error: 'Busy',
      inspectionData: { errorDetails: { retryIndex: 1, retryBackoffIntervalSeconds: 12 } },
    });
    expect(await failing(3)).toMatchObject({
      status: 'CAUGHT_ERROR',
      nextState: 'Recover',
      output: '{"Error":"Busy","Cause":null}',
      inspectionData: { errorDetails: { catchIndex: 0 } },
    });
  });

  it("checks a mocked result against the service's action", async () => {
    const Call = { Type: 'Task', Resource: 'arn:aws:states:::aws-sdk:sqs:sendMessageBatch', Parameters: {}, End: true };
    const mocked = (result: object, fieldValidationMode?: 'PRESENT' | 'NONE') =>
      test(Call, { mock: { result: JSON.stringify(result), fieldValidationMode } });
    await expect(mocked({ Successful: [] })).rejects.toThrow("Required field 'Failed' is missing");
    await expect(mocked({ Successful: [{ Id: 1 }] }, 'PRESENT')).rejects.toThrow("Field 'Id' must be a string");
    expect(await mocked({ Successful: [{ Id: 'a' }] }, 'PRESENT')).toMatchObject({ status: 'SUCCEEDED' });
    expect(await mocked({ Successful: 1 }, 'NONE')).toMatchObject({ status: 'SUCCEEDED' });
  });

  it("reads the data of a Map's ItemReader from the request", async () => {
    const Each = {
      Type: 'Map',
      ItemProcessor: {
        StartAt: 'Only',
        States: PASS,
        ProcessorConfig: { Mode: 'DISTRIBUTED', ExecutionType: 'STANDARD' },
      },
      ItemReader: {
        Resource: 'arn:aws:states:::s3:getObject',
        ReaderConfig: { InputType: 'CSV', CSVHeaderLocation: 'FIRST_ROW' },
        Parameters: { Bucket: 'b', Key: 'k' },
      },
      ItemSelector: { 'n.$': '$$.Map.Item.Value.n' },
      End: true,
    };
    const request = { mock: { result: '[]' }, stateConfiguration: { mapItemReaderData: 'n\n1\n2\n' } };
    expect((await test(Each, request)).inspectionData).toMatchObject({ afterItemSelector: '[{"n":"1"},{"n":"2"}]' });
  });

  it('mocks a Map, and its failed iterations', async () => {
    const ItemProcessor = JSON.parse(definitionOf(PASS)) as object;
    const Each = {
      Type: 'Map',
      ItemProcessor,
      ItemSelector: { 'n.$': '$$.Map.Item.Value' },
      ToleratedFailureCount: 1,
      End: true,
    };
    const failing = (mapIterationFailureCount: number) =>
      test(Each, { input: '[1,2]', mock: { result: '[3,4]' }, stateConfiguration: { mapIterationFailureCount } });
    expect(await failing(1)).toMatchObject({
      output: '[3,4]',
      inspectionData: { afterItemsPath: '[1,2]', afterItemSelector: '[{"n":1},{"n":2}]', toleratedFailureCount: 1 },
    });
    expect(await failing(2)).toMatchObject({ status: 'FAILED', error: 'States.ExceedToleratedFailureThreshold' });
    await expect(failing(3)).rejects.toMatchObject({ name: 'ValidationException' });
    await expect(test(Each)).rejects.toMatchObject({ name: 'InvalidDefinition' });
  });
}
