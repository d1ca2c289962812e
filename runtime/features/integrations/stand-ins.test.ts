import { PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { Function as LambdaFunction, Code, Runtime } from 'aws-cdk-lib/aws-lambda';
import { AttributeType, Table } from 'aws-cdk-lib/aws-dynamodb';
import { PolicyStatement, Role } from 'aws-cdk-lib/aws-iam';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Packrun } from '../../../infra/index.ts';
import { serve } from '../../../test/cloud/http.ts';
import { arn, queueUrl } from '../../../test/cloud/template.ts';
import { BACK_ENDS, startBackEnd } from '../../../test/harness/back-ends.ts';
import { eventually } from '../../../test/harness/support.ts';
import { begin, call, outcome, task } from './fixtures/runs.ts';

// The server calls the offline cloud's services too, as the owner of its account.

const ON_SERVERS = BACK_ENDS.find((kind) => kind !== 'aws');
const backEnds = {};
const calls = [];
let cloud;
let web;
const bucket = 'files';
const Credentials = { RoleArn: arn('iam', 'role/Auditor') };
const TableName = 'Orders';
const QueueUrl = queueUrl('Jobs');

beforeAll(async () => {
  web = await serve(async () => ({ status: 200, body: '{"up":true}' }));
  backEnds.aws = await startBackEnd('aws', {
    stack(stack) {
      const named = (name, resource) => (resource.node.defaultChild.overrideLogicalId(name), resource);
      const code = Code.fromInline('exports.handler = async (event) => ({ got: event });');
      const lambda = (name) =>
        named(name, new LambdaFunction(stack, name, { code, runtime: Runtime.NODEJS_24_X, handler: 'index.handler' }));
      const { integrationRole } = new Packrun(stack, 'Packrun', {
        invocableFunctions: [lambda('Echo')],
        httpEndpoints: [`${web.url}/open`],
      });
      const table = (name) =>
        named(name, new Table(stack, name, { partitionKey: { name: 'id', type: AttributeType.STRING } }));
      const allow = (role, action, resource) =>
        role.addToPolicy(new PolicyStatement({ actions: [action], resources: [resource] }));
      allow(integrationRole, 'dynamodb:*', table(TableName).tableArn);
      named('Jobs', new Queue(stack, 'Jobs')).grant(integrationRole, 'sqs:SendMessage', 'sqs:ReceiveMessage');
      named('Files', new Bucket(stack, 'Files')).grantReadWrite(integrationRole);
      const auditor = named('Auditor', new Role(stack, 'Auditor', { assumedBy: integrationRole }));
      auditor.grantAssumeRole(integrationRole);
      allow(auditor, 'dynamodb:GetItem', table('Ledger').tableArn);
      lambda('Audit').grantInvoke(auditor);
    },
  });
  ({ cloud } = backEnds.aws);
  cloud.account.onCall = (it) => calls.push(it);
  const { endpoint, credentials } = cloud.connection();
  backEnds[ON_SERVERS] = await startBackEnd(ON_SERVERS, {
    env: { AWS_ENDPOINT_URL: endpoint, AWS_ACCESS_KEY_ID: credentials.accessKeyId },
  });
});

afterAll(async () => {
  web?.close();
  await backEnds[ON_SERVERS]?.stop();
  await backEnds.aws?.stop();
});

const metadata = {
  SdkHttpMetadata: expect.objectContaining({ HttpStatusCode: 200 }),
  SdkResponseMetadata: expect.any(Object),
};

describe.each(BACK_ENDS)('%s', (kind) => {
  const run = (...args) => call(backEnds[kind].client, ...args);

  test('DynamoDB gives an item in the names of each kind of integration', async () => {
    const Key = { id: { S: kind } };
    const Item = { ...Key, paid: { BOOL: true }, tags: { SS: ['a'] }, raw: { B: 'aGk=' }, note: { NULL: true } };
    expect(await run('dynamodb:putItem', { TableName, Item })).toEqual(metadata);
    expect(await run('dynamodb:getItem', { TableName, Key })).toEqual({ Item, ...metadata });
    const query = { TableName, KeyConditionExpression: 'id = :id', ExpressionAttributeValues: { ':id': Key.id } };
    expect(await run('aws-sdk:dynamodb:query', query)).toEqual({
      Count: 1,
      ScannedCount: 1,
      Items: [{ ...Key, paid: { Bool: true }, tags: { Ss: ['a'] }, raw: { B: 'hi' }, note: { Nul: true } }],
    });

    const again = { TableName, Item, ConditionExpression: 'attribute_not_exists(id)' };
    expect(await run('dynamodb:putItem', again)).toEqual({
      name: 'DynamoDB.ConditionalCheckFailedException',
      message: expect.stringMatching(
        /^The conditional request failed \(Service: AmazonDynamoDBv2; Status Code: 400; Error Code: ConditionalCheckFailedException; Request ID: \w+; Proxy: null\)$/,
      ),
    });
    expect(await run('aws-sdk:dynamodb:putItem', again)).toEqual({
      name: 'DynamoDb.ConditionalCheckFailedException',
      message: expect.stringContaining('failed (Service: DynamoDb, Status Code: 400, Request ID: '),
    });
  });

  test('S3 stores a body as JSON, and gives it back as text', async () => {
    const object = { Bucket: bucket, Key: `${kind}/ü 1.json` };
    await run('aws-sdk:s3:putObject', { ...object, Body: { size: 'größe' } });
    expect(await run('aws-sdk:s3:getObject', object)).toMatchObject({
      Body: '{"size":"größe"}',
      ETag: expect.any(String),
      LastModified: expect.stringMatching(/^\d{4}-.*:\d\dZ$/),
    });
    expect(await run('aws-sdk:s3:getObject', { ...object, Key: 'none' })).toMatchObject({
      name: 'S3.NoSuchKeyException',
    });
  });

  test('a Map reads its items from S3, and writes its results there', async () => {
    const s3 = new S3Client({ ...cloud.connection(), forcePathStyle: true });
    async function map(text) {
      const Body = Buffer.from(text);
      await s3.send(new PutObjectCommand({ Bucket: bucket, Key: `${kind}.csv`, Body }));
      const place = (action, Parameters) => ({ Resource: `arn:aws:states:::s3:${action}`, Parameters });
      const ReaderConfig = { InputType: 'CSV', CSVHeaderLocation: 'GIVEN', CSVHeaders: ['n'] };
      const state = {
        Type: 'Map',
        ItemReader: { ...place('getObject', { Bucket: bucket, Key: `${kind}.csv` }), ReaderConfig },
        ItemProcessor: {
          ProcessorConfig: { Mode: 'DISTRIBUTED', ExecutionType: 'STANDARD' },
          StartAt: 'Item',
          States: { Item: { Type: 'Pass', End: true } },
        },
        ResultWriter: place('putObject', { Bucket: bucket, Prefix: kind }),
      };
      const { client } = backEnds[kind];
      const read = async (Key) => JSON.parse((await run('aws-sdk:s3:getObject', { Bucket: bucket, Key })).Body);
      const { ResultWriterDetails } = await outcome(client, await begin(client, state));
      const { ResultFiles } = await read(ResultWriterDetails.Key);
      return (await Promise.all(ResultFiles.SUCCEEDED.map(({ Key }) => read(Key)))).flat().map((it) => it.Output);
    }
    expect(await map('1\n2\n')).toEqual(['{"n":"1"}', '{"n":"2"}']);
    expect(await map('')).toEqual([]);
  });

  test('a token travels through SQS, and its answer ends the Task', async () => {
    const { client } = backEnds[kind];
    const MessageBody = { 'token.$': '$$.Task.Token' };
    const runId = await begin(client, task('sqs:sendMessage.waitForTaskToken', { QueueUrl, MessageBody }));
    const receive = () => run('aws-sdk:sqs:receiveMessage', { QueueUrl, VisibilityTimeout: 3600 });
    const message = await eventually(async () => (await receive()).Messages?.[0]);
    expect(message.Md5OfBody).toMatch(/^[\da-f]{32}$/);
    await client.answerTask(JSON.parse(message.Body).token, { output: 'done' });
    expect(await outcome(client, runId)).toBe('done');
  });

  test('lambda:invoke sends a text of JSON as it is, and tells of the HTTP answer', async () => {
    const invoke = (Payload) => run('lambda:invoke', { FunctionName: 'Echo', Payload });
    expect(await invoke('{"a": 1}')).toMatchObject({ Payload: { got: { a: 1 } }, StatusCode: 200, ...metadata });
    expect((await invoke('plain')).Payload).toEqual({ got: 'plain' });
  });
});

describe('on AWS', () => {
  const run = (...args) => call(backEnds.aws.client, ...args);
  const rolesFor = (resource) => [
    ...new Set(calls.filter((it) => it.resource.endsWith(resource)).map((it) => it.role)),
  ];

  test("calls are made under the integrations' role, which cannot reach the driver's table", async () => {
    calls.length = 0;
    await run('dynamodb:getItem', { TableName, Key: { id: { S: 'any' } } });
    expect(rolesFor(TableName)).toEqual([expect.stringContaining('IntegrationRole')]);

    const refused = await run('aws-sdk:dynamodb:scan', { TableName: cloud.resources.table });
    expect(refused).toMatchObject({ name: 'DynamoDb.DynamoDbException' });
    expect(cloud.account.violations.splice(0)).toEqual([expect.stringMatching(/IntegrationRole\w* may not call/)]);
  });

  test('Credentials are assumed by that role, for a service and for a function', async () => {
    await run('dynamodb:getItem', { TableName: 'Ledger', Key: { id: { S: 'any' } } }, { Credentials });
    expect(await run('lambda:invoke', { FunctionName: 'Audit', Payload: 1 }, { Credentials })).toMatchObject({
      Payload: { got: 1 },
    });
    expect([rolesFor('Ledger'), rolesFor('Audit')]).toEqual([['Auditor'], ['Auditor']]);
    expect(rolesFor('role/Auditor')).toEqual([expect.stringContaining('IntegrationRole')]);

    const other = { Credentials: { RoleArn: arn('iam', 'role/Other') } };
    expect(await run('lambda:invoke', { FunctionName: 'Echo' }, other)).toEqual({
      name: 'States.TaskFailed',
      message: expect.stringContaining('role/Other could not be assumed'),
    });
    expect(cloud.account.violations.splice(0)).toHaveLength(1);
  });

  test('an HTTP request goes only where the stack says', async () => {
    await backEnds.aws.client.secrets.set('connection/web', '{}');
    const InvocationConfig = { ConnectionArn: arn('events', 'connection/web') };
    const get = (path) => run('http:invoke', { ApiEndpoint: web.url + path, Method: 'GET', InvocationConfig });
    expect(await get('/open/health')).toMatchObject({ ResponseBody: { up: true } });
    for (const path of ['/opened', '/open/../closed']) {
      expect(await get(path)).toEqual({
        name: 'States.Http.AccessDenied',
        message: expect.stringContaining('httpEndpoints'),
      });
    }
  });
});
