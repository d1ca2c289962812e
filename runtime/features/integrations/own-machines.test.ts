import { CreateStateMachineCommand, SFNClient } from '@aws-sdk/client-sfn';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { BACK_ENDS, startBackEnd } from '../../../test/harness/back-ends.ts';
import { eventually } from '../../../test/harness/support.ts';
import { startMock } from './fixtures/mock.ts';
import { begin, call, install, outcome, task } from './fixtures/runs.ts';

const arnOf = (name) => `arn:aws:states:eu-west-1:111111111111:stateMachine:${name}`;

describe.each(BACK_ENDS)('%s', (kind) => {
  let mock;
  let backEnd;
  let client;
  const run = (...args) => call(client, ...args);
  const runsOf = async (name) => (await client.listRuns({ name })).items;

  beforeAll(async () => {
    mock = await startMock();
    backEnd = await startBackEnd(kind, { shippedPacks: [], env: { AWS_ENDPOINT_URL: mock.url } });
    ({ client } = backEnd);
    await install(client, { Type: 'Pass', Parameters: { 'got.$': '$', 'id.$': '$$.Execution.Id' } }, 'echo');
    await install(client, { Type: 'Pass', Parameters: { 'a.$': '$.none' } }, 'broken');
    await install(client, { Type: 'Wait', Seconds: 3600 }, 'slow');
  });

  afterAll(async () => {
    await backEnd?.stop();
    mock?.close();
  });

  test('.sync runs an installed definition as a child, and describes it as AWS does', async () => {
    const ExecutionArn = 'arn:aws:states:eu-west-1:111111111111:execution:echo:first';
    const runId = await begin(
      client,
      task('states:startExecution.sync:2', { StateMachineArn: arnOf('echo'), Name: 'first', Input: { a: 1 } }),
    );
    expect(await outcome(client, runId)).toMatchObject({
      ExecutionArn,
      Status: 'SUCCEEDED',
      Input: { a: 1 },
      Output: { got: { a: 1 }, id: ExecutionArn },
      StopDate: expect.any(Number),
    });
    expect(await eventually(async () => (await runsOf('echo'))[0])).toMatchObject({ parentRunId: runId });
    expect(await run('states:startExecution.sync', { StateMachineArn: arnOf('echo'), Input: '[1]' })).toMatchObject({
      Input: '[1]',
      Output: expect.stringContaining('"got":[1]'),
    });

    expect(await run('states:startExecution', { StateMachineArn: arnOf('echo'), Name: 'first' })).toMatchObject({
      name: 'StepFunctions.ExecutionAlreadyExistsException',
    });
    expect(await run('aws-sdk:sfn:describeExecution', { ExecutionArn })).toMatchObject({
      Status: 'SUCCEEDED',
      StartDate: expect.stringMatching(/Z$/),
    });
  });

  test("a child's failure is the cause of the Task's, and a text that is no JSON is refused", async () => {
    const { name, message } = await run('states:startExecution.sync', { StateMachineArn: arnOf('broken') });
    expect([name, JSON.parse(message)]).toMatchObject([
      'States.TaskFailed',
      { Status: 'FAILED', Error: 'States.Runtime' },
    ]);
    expect(await run('aws-sdk:sfn:startExecution', { StateMachineArn: arnOf('echo'), Input: 'text' })).toMatchObject({
      name: 'Sfn.InvalidExecutionInputException',
    });
  });

  test('a cancel reaches the child that is waited for, and not one that was only started', async () => {
    const { ExecutionArn } = await run('states:startExecution', { StateMachineArn: arnOf('slow') });
    const runId = await begin(client, task('states:startExecution.sync', { StateMachineArn: arnOf('slow') }));
    const child = await eventually(async () => (await runsOf('slow')).find((it) => it.parentRunId === runId));
    await client.cancel(runId);
    expect(await outcome(client, child.runId)).toMatchObject({ name: 'Packrun.Cancelled' });
    expect(await run('aws-sdk:sfn:describeExecution', { ExecutionArn })).toMatchObject({ Status: 'RUNNING' });
  });

  test('a child answers the token that it is given', async () => {
    await install(
      client,
      task('aws-sdk:sfn:sendTaskSuccess', { 'TaskToken.$': '$.token', Output: { ok: 1 } }),
      'reply',
    );
    const parameters = { StateMachineArn: arnOf('reply'), Input: { 'token.$': '$$.Task.Token' } };
    expect(await run('states:startExecution.waitForTaskToken', parameters)).toEqual({ ok: 1 });
  });

  test('a child that answers the token of a .sync Task goes on by itself', async () => {
    const Reply = { ...task('aws-sdk:sfn:sendTaskSuccess', { 'TaskToken.$': '$.token', Output: 1 }), Next: 'Await' };
    const States = { Reply, Await: { Type: 'Task', Resource: 'packrun:signal:go', End: true } };
    await client.install({
      definitions: [{ file: 'early.asl.json', text: JSON.stringify({ StartAt: 'Reply', States }) }],
    });
    const parameters = { StateMachineArn: arnOf('early'), Input: { 'token.$': '$$.Task.Token' } };
    expect(await run('states:startExecution.sync', parameters)).toBe(1);
    await backEnd.cloud?.quiet();
    const { runId } = await eventually(async () => (await runsOf('early'))[0]);
    await client.signal(runId, 'go', 'done');
    expect(await outcome(client, runId)).toBe('done');
  });

  if (kind !== 'embedded') return;

  test('a state machine hands over to itself, deeper than runs may be nested', async () => {
    const Input = { 'n.$': 'States.MathAdd($.n, 1)' };
    const States = {
      Far: { Type: 'Choice', Choices: [{ Variable: '$.n', NumericEquals: 102, Next: 'Done' }], Default: 'Again' },
      Again: { ...task('states:startExecution', { 'StateMachineArn.$': '$$.StateMachine.Id', Input }), End: true },
      Done: { ...task('sqs:sendMessage', { 'MessageBody.$': '$' }), End: true },
    };
    const heard = mock.on('SendMessage', {});
    await client.install({
      definitions: [{ file: 'relay.asl.json', text: JSON.stringify({ StartAt: 'Far', States }) }],
    });
    await client.start('relay', { n: 0 });
    expect((await eventually(() => heard[0])).json.MessageBody).toBe('{"n":102}');
  });

  test("a Task that assumes a role reaches a state machine that was created here in that role's account", async () => {
    const credentials = { accessKeyId: 'any', secretAccessKey: 'any', sessionToken: backEnd.token };
    const sfn = new SFNClient({ endpoint: `${backEnd.url}sfn`, credentials });
    const roleArn = 'arn:aws:iam::111111111111:role/machines';
    const definition = JSON.stringify({ StartAt: 'A', States: { A: { Type: 'Succeed' } } });
    await sfn.send(new CreateStateMachineCommand({ name: 'moved', definition, roleArn }));
    const more = { Credentials: { RoleArn: roleArn } };
    expect(await run('states:startExecution.sync', { StateMachineArn: arnOf('moved') }, more)).toMatchObject({
      Status: 'SUCCEEDED',
    });
  });

  test("a token goes to AWS only if it has the form of AWS's", async () => {
    const heard = mock.on('SendTaskHeartbeat', {});
    const beat = (TaskToken) => run('aws-sdk:sfn:sendTaskHeartbeat', { TaskToken });
    expect(await beat('none')).toMatchObject({ name: 'Sfn.InvalidTokenException' });
    await beat('AQC+'.repeat(100));
    expect(heard).toHaveLength(1);
  });

  test('another name goes to AWS, and so does a Task that assumes a role in another account', async () => {
    const heard = mock.on('StartExecution', { json: { executionArn: 'there' } });
    const keys = '<AccessKeyId>role</AccessKeyId><SecretAccessKey>s</SecretAccessKey>';
    const result = `<AssumeRoleResult><Credentials>${keys}</Credentials></AssumeRoleResult>`;
    mock.on('/', { body: `<AssumeRoleResponse>${result}</AssumeRoleResponse>` });
    const Credentials = { RoleArn: 'arn:aws:iam::111111111111:role/other' };
    await run('states:startExecution', { StateMachineArn: arnOf('other') });
    await run('states:startExecution', { StateMachineArn: arnOf('echo') }, { Credentials });
    expect(heard).toMatchObject([
      { json: { stateMachineArn: arnOf('other'), name: expect.stringMatching(/^[\da-f-]{36}$/) } },
      { json: { stateMachineArn: arnOf('echo') }, headers: { authorization: expect.stringContaining('=role/') } },
    ]);
  });
});
