import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startBackEnd } from '../../../test/harness/back-ends.ts';
import { cli, scratchFolder } from '../../../test/harness/support.ts';
import { refusal, startMock } from './fixtures/mock.ts';
import { begin, call, outcome, task } from './fixtures/runs.ts';

let mock;
let backEnd;
const run = (...args) => call(backEnd.client, ...args);
const fileOf = (state) => {
  const text = JSON.stringify({ StartAt: 'A', States: { A: { ...state, End: true } } });
  return join(scratchFolder({ 'a.asl.json': text }), 'a.asl.json');
};

beforeAll(async () => {
  mock = await startMock();
  backEnd = await startBackEnd('embedded', { env: { AWS_ENDPOINT_URL: mock.url } });
});

afterAll(async () => {
  await backEnd?.stop();
  mock?.close();
});

describe('aws-sdk', () => {
  test('names are in PascalCase, except the keys of maps, and times are in ISO 8601', async () => {
    const jobs = [{ jobId: 'j', tags: { team: 'a' }, container: { exitCode: 0 } }];
    const heard = mock.on('/v1/describejobs', { json: { jobs } });
    expect(await run('aws-sdk:batch:describeJobs', { Jobs: ['j'] })).toEqual({
      Jobs: [{ JobId: 'j', Tags: { team: 'a' }, Container: { ExitCode: 0 } }],
    });
    expect(heard[0].json).toEqual({ jobs: ['j'] });

    mock.on('DescribeSecret', { json: { ARN: 'arn', CreatedDate: 1_900_000_000, LastChangedDate: 1_900_000_000.5 } });
    expect(await run('aws-sdk:secretsmanager:describeSecret', { SecretId: 's' })).toEqual({
      Arn: 'arn',
      CreatedDate: '2030-03-17T17:46:40Z',
      LastChangedDate: '2030-03-17T17:46:40.500Z',
    });
  });

  test('an answer without a body has the name of its error all the same', async () => {
    mock.on('/files/none', { status: 404, body: '' });
    const { name } = await run('aws-sdk:s3:headObject', { Bucket: 'files', Key: 'none' });
    expect(name).toBe('S3.NoSuchKeyException');
  });

  test('bytes are text, or Base64 where they are no text', async () => {
    const heard = mock.on('Encrypt', { json: { CiphertextBlob: '/wA=' } });
    expect(await run('aws-sdk:kms:encrypt', { KeyId: 'k', Plaintext: 'hi' })).toEqual({ CiphertextBlob: '/wA=' });
    expect(heard[0].json.Plaintext).toBe('aGk=');
  });

  test.each([
    ['aws-sdk:sqs:sendMesage', {}, 'Did you mean "sendMessage"?'],
    [
      'aws-sdk:sqs:sendMessage',
      { QueueUrl: 'q', MesageBody: 'a' },
      'no field "MesageBody". Did you mean "MessageBody"?',
    ],
    ['aws-sdk:sqs:sendMessage', { DelaySeconds: 'soon' }, 'DelaySeconds must be a number, not "soon".'],
    ['events:putEvents', { Entries: [{ Time: '2030-01-01T00:00' }] }, 'Entries[0].Time must be a time'],
    ['events:putEvents', { Entries: {} }, 'Entries must be a list'],
    ['dynamodb:putItem', { Item: { a: { B: 'no base' } } }, 'Item.a.B must be in Base64'],
    ['aws-sdk:bedrockruntime:converseStream', {}, 'streams events'],
  ])('%s refuses %j, which nothing catches', async (api, parameters, message) => {
    const Retry = [{ ErrorEquals: ['States.ALL'], IntervalSeconds: 3600 }];
    expect(await run(api, parameters, { Retry })).toEqual({
      name: 'States.Runtime',
      message: expect.stringContaining(message),
    });
  });

  test('a secret is not sent', async () => {
    await backEnd.client.secrets.set('key', 'hidden');
    const States = {
      Get: { Type: 'Task', Resource: 'packrun:secret:get:key', Next: 'Send' },
      Send: { ...task('sqs:sendMessage', { 'MessageBody.$': '$' }), End: true },
    };
    const text = JSON.stringify({ StartAt: 'Get', States });
    await backEnd.client.install({ definitions: [{ file: 'leak.asl.json', text }] });
    const { runId } = await backEnd.client.start('leak', {});
    expect(await outcome(backEnd.client, runId)).toMatchObject({ name: 'Packrun.SealedSecret' });
  });

  test('a missing client is a warning of check, and the error of its Task', async () => {
    const state = task('aws-sdk:cloudwatchlogs:describeLogGroups', {});
    const advice = 'npm install @aws-sdk/client-cloudwatch-logs';
    const checked = await cli(['check', fileOf(state), '--json']);
    expect(checked.code).toBe(0);
    expect(JSON.parse(checked.stdout).diagnostics).toMatchObject([
      { severity: 'warning', code: 'missing-client', message: expect.stringContaining(advice) },
    ]);
    expect(await outcome(backEnd.client, await begin(backEnd.client, state))).toEqual({
      name: 'Packrun.MissingClient',
      message: expect.stringContaining(advice),
    });
  });
});

describe('repeats', () => {
  test('only Retry repeats a call, and each attempt has a token of its own', async () => {
    const heard = mock.on('StartQueryExecution', refusal(500, 'InternalServerException'));
    const Retry = [{ ErrorEquals: ['Athena.InternalServerException'], MaxAttempts: 1, IntervalSeconds: 1 }];
    expect(await run('athena:startQueryExecution', { QueryString: 'SELECT 1' }, { Retry })).toEqual({
      name: 'Athena.InternalServerException',
      message:
        'No. (Service: AmazonAthena; Status Code: 500; Error Code: InternalServerException; Request ID: r-1; Proxy: null)',
    });
    expect(new Set(heard.map(({ json }) => json.ClientRequestToken)).size).toBe(2);
    expect(heard).toHaveLength(2);
  });

  test("a Task's own token is kept, and an unmarked one is filled in", async () => {
    const heard = mock.on('StartBuild', {});
    await run('aws-sdk:codebuild:startBuild', { ProjectName: 'p', IdempotencyToken: 'mine' });
    await run('aws-sdk:codebuild:startBuild', { ProjectName: 'p' });
    expect(heard.map(({ json }) => json.idempotencyToken)).toEqual(['mine', expect.stringMatching(/^\w{32}$/)]);
  });

  test('a connection that breaks fails the Task after one request', async () => {
    const heard = mock.on('SendMessage', () => Promise.reject(new Error('Hang up.')));
    expect(await run('sqs:sendMessage', { QueueUrl: 'q', MessageBody: 'a' })).toEqual({
      name: 'SQS.SdkClientException',
      message: expect.stringContaining('Unable to execute HTTP request'),
    });
    expect(heard).toHaveLength(1);
  });
});

describe('optimised', () => {
  test('an error that the API does not declare has the name of its service', async () => {
    mock.on('GetItem', refusal(400, 'ValidationException'));
    expect(await run('dynamodb:getItem', {})).toMatchObject({ name: 'DynamoDB.AmazonDynamoDBException' });
    expect(await run('aws-sdk:dynamodb:getItem', {})).toMatchObject({ name: 'DynamoDb.DynamoDbException' });
    mock.on('SendMessage', refusal(400, 'QueueDoesNotExist'));
    expect(await run('sqs:sendMessage', {})).toMatchObject({ name: 'SQS.QueueDoesNotExistException' });
  });

  test('a result tells of the HTTP answer, with its headers as they were spelt', async () => {
    mock.on('PutItem', {});
    expect(await run('dynamodb:putItem', {})).toMatchObject({
      SdkHttpMetadata: { AllHttpHeaders: { 'x-amzn-RequestId': ['r-1'] }, HttpHeaders: { Date: expect.any(String) } },
      SdkResponseMetadata: { RequestId: 'r-1' },
    });
  });

  test('events:putEvents writes a Detail as JSON, and fails if an entry does', async () => {
    const failed = { FailedEntryCount: 1, Entries: [{ ErrorCode: 'MalformedDetail' }] };
    const heard = mock.on(
      'PutEvents',
      { json: { FailedEntryCount: 0, Entries: [{ EventId: 'e' }] } },
      { json: failed },
    );
    const Entries = [{ Detail: { a: 1 }, Time: '2030-03-17T17:46:40Z' }];
    expect(await run('events:putEvents', { Entries })).toEqual({ FailedEntryCount: 0, Entries: [{ EventId: 'e' }] });
    expect(heard[0].json.Entries).toEqual([{ Detail: '{"a":1}', Time: 1_900_000_000 }]);
    const { name, message } = await run('events:putEvents', { Entries });
    expect([name, JSON.parse(message)]).toEqual(['EventBridge.FailedEntry', failed]);
  });

  test('bedrock:invokeModel takes and gives JSON, in the Task or in S3', async () => {
    const heard = mock.on('/model/m/invoke', { json: { text: 'ü' }, headers: { 'content-type': 'application/json' } });
    expect(await run('bedrock:invokeModel', { ModelId: 'm', Body: { prompt: 'Hi' } })).toEqual({
      Body: { text: 'ü' },
      ContentType: 'application/json',
    });
    mock.on('/models/in', { json: { prompt: 'Stored' } });
    const stored = mock.on('/models/out', { body: '' });
    const places = { Input: { S3Uri: 's3://models/in' }, Output: { S3Uri: 's3://models/out' } };
    expect(await run('bedrock:invokeModel', { ModelId: 'm', ...places })).toMatchObject({ Body: 's3://models/out' });
    expect(heard.map(({ json }) => json.prompt)).toEqual(['Hi', 'Stored']);
    expect(stored[0].json).toEqual({ text: 'ü' });
  });

  test('lambda:invoke sends no payload for null, and gives the log and the id of its request', async () => {
    const path = '/2015-03-31/functions/echo/invocations';
    const heard = mock.on(path, { headers: { 'x-amz-log-result': 'bG9n' } }, refusal(404, 'ResourceNotFoundException'));
    const parameters = { FunctionName: 'echo', Payload: null, LogType: 'Tail' };
    expect(await run('lambda:invoke', parameters)).toMatchObject({
      LogResult: 'bG9n',
      SdkResponseMetadata: { RequestId: 'r-1' },
    });
    expect([heard[0].body.length, heard[0].headers['x-amz-log-type']]).toEqual([0, 'Tail']);
    expect(await run('lambda:invoke', parameters)).toEqual({
      name: 'Lambda.ResourceNotFoundException',
      message: expect.stringContaining('(Service: AWSLambda; Status Code: 404;'),
    });
  });
});

test('a run without an integration loads none of their code, and no client', async () => {
  const folder = scratchFolder();
  const [probe, log] = [join(folder, 'probe.mjs'), join(folder, 'loaded.txt')];
  const hooks = `import { appendFileSync } from 'node:fs';
    export const load = (url, context, next) => (appendFileSync(${JSON.stringify(log)}, url + '\\n'), next(url, context));`;
  writeFileSync(join(folder, 'hooks.mjs'), hooks);
  writeFileSync(
    probe,
    `import { appendFileSync } from 'node:fs'; import { createRequire, register } from 'node:module';
    register('./hooks.mjs', import.meta.url);
    process.on('exit', () => appendFileSync(${JSON.stringify(log)}, Object.keys(createRequire(import.meta.url).cache).join('\\n')));`,
  );
  async function loadedBy(state) {
    writeFileSync(log, '');
    const env = { NODE_OPTIONS: `--import ${probe}`, AWS_ENDPOINT_URL: mock.url };
    expect((await cli(['run', fileOf(state)], { env })).code).toBe(0);
    const files = readFileSync(log, 'utf8').split('\n');
    const own = files.filter((url) => url.startsWith('file:') && url.includes('/dist/'));
    return {
      hasClient: files.some((file) => file.includes('@aws-sdk')),
      hasCode: own.some((url) =>
        /features\/integrations\/(sdk|http|optimised)\//.test(readFileSync(new URL(url), 'utf8')),
      ),
    };
  }
  mock.on('PutItem', {});
  expect(await loadedBy({ Type: 'Pass' })).toEqual({ hasClient: false, hasCode: false });
  expect(await loadedBy(task('dynamodb:putItem', {}))).toEqual({ hasClient: true, hasCode: true });
});
