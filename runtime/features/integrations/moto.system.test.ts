import { spawn } from 'node:child_process';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startBackEnd } from '../../../test/harness/back-ends.ts';
import { eventually, lacksProgram } from '../../../test/harness/support.ts';
import { call } from './fixtures/runs.ts';

describe.skipIf(lacksProgram('moto_server'))('against moto', () => {
  const role = 'arn:aws:iam::123456789012:role/any';
  let moto;
  let backEnd;
  const run = (...args) => call(backEnd.client, ...args);

  beforeAll(async () => {
    moto = spawn('moto_server', ['-H', '127.0.0.1', '-p', '0'], {
      stdio: ['ignore', 'ignore', 'pipe'],
      env: { ...process.env, MOTO_EC2_LOAD_DEFAULT_AMIS: 'false' },
    });
    let log = '';
    moto.stderr.on('data', (text) => (log += text));
    const endpoint = await eventually(() => /Running on (http:\/\/127\.0\.0\.1:\d+)/.exec(log)?.[1]);
    backEnd = await startBackEnd('embedded', { env: { AWS_ENDPOINT_URL: endpoint } });
  });

  afterAll(async () => {
    await backEnd?.stop();
    moto?.kill();
  });

  test('SNS and EventBridge deliver to a queue', async () => {
    const { QueueUrl } = await run('aws-sdk:sqs:createQueue', { QueueName: 'inbox' });
    const Endpoint = 'arn:aws:sqs:us-east-1:123456789012:inbox';
    const { TopicArn } = await run('aws-sdk:sns:createTopic', { Name: 'news' });
    await run('aws-sdk:sns:subscribe', { TopicArn, Protocol: 'sqs', Endpoint });
    await run('aws-sdk:eventbridge:putRule', { Name: 'all', EventPattern: { source: ['shop'] } });
    await run('aws-sdk:eventbridge:putTargets', { Rule: 'all', Targets: [{ Id: 'inbox', Arn: Endpoint }] });

    expect(await run('sns:publish', { TopicArn, Message: { a: 1 } })).toHaveProperty('MessageId');
    await run('events:putEvents', { Entries: [{ Source: 'shop', DetailType: 'order', Detail: { b: 2 } }] });
    const { Messages } = await run('aws-sdk:sqs:receiveMessage', { QueueUrl, MaxNumberOfMessages: 10 });
    expect(Messages.map(({ Body }) => JSON.parse(Body))).toMatchObject([{ Message: '{"a":1}' }, { detail: { b: 2 } }]);
    expect(await run('sns:publish', { TopicArn: `${TopicArn}-none`, Message: 'a' })).toEqual({
      name: 'SNS.NotFoundException',
      message: expect.stringContaining('(Service: AmazonSNS; Status Code: 404; Error Code: NotFound;'),
    });
  });

  test("Credentials lead to the role's account", async () => {
    const Credentials = { RoleArn: 'arn:aws:iam::222222222222:role/other' };
    expect(await run('aws-sdk:sts:getCallerIdentity', {}, { Credentials })).toMatchObject({
      Arn: 'arn:aws:sts::222222222222:assumed-role/other/packrun-default',
    });
  });

  test('the jobs of Athena and Glue are waited for', async () => {
    const query = { QueryString: 'SELECT 1', ResultConfiguration: { OutputLocation: 's3://results/' } };
    await run('aws-sdk:glue:createJob', { Name: 'etl', Role: role, Command: { Name: 'glueetl' } });
    const results = await Promise.all([
      run('athena:startQueryExecution.sync', query),
      run('glue:startJobRun.sync', { JobName: 'etl' }),
    ]);
    expect(results).toMatchObject([
      { QueryExecution: { Query: 'SELECT 1', Status: { State: 'SUCCEEDED' } } },
      { JobName: 'etl', JobRunState: 'SUCCEEDED' },
    ]);
    const { QueryExecutionId } = results[0].QueryExecution;
    expect(await run('athena:getQueryResults', { QueryExecutionId })).toHaveProperty('ResultSet');
  });

  test('an execution on AWS is stopped when its Task times out', async () => {
    const Definition = { StartAt: 'A', States: { A: { Type: 'Succeed' } } };
    const { StateMachineArn } = await run('aws-sdk:sfn:createStateMachine', { Name: 'far', Definition, RoleArn: role });
    const timedOut = await run('states:startExecution.sync', { StateMachineArn }, { TimeoutSeconds: 3 });
    expect(timedOut).toMatchObject({ name: 'States.Timeout' });
    await eventually(async () => {
      const { Executions } = await run('aws-sdk:sfn:listExecutions', { StateMachineArn });
      return Executions[0]?.Status === 'ABORTED';
    });
  });
});
