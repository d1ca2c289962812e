import { expect, test } from 'vitest';
import { compile } from './definition.ts';

function findings(Resource, more = {}) {
  const text = JSON.stringify({ StartAt: 'A', States: { A: { Type: 'Task', Resource, End: true, ...more } } });
  const { diagnostics } = compile({ name: 'a', file: 'a.asl.json', text });
  return diagnostics.map(({ severity, code, message }) => `${severity} ${code}: ${message}`);
}

test.each([
  'arn:aws:states:::aws-sdk:rds:describeDBClusters',
  'arn:aws:states:us-east-1:111111111111:aws-sdk:s3:getObject',
  'arn:aws-cn:states:::states:startExecution.sync:2',
])('%s can be called', (resource) => expect(findings(resource)).toEqual([]));

test('a Task that waits for a token must pass it on', () => {
  const resource = 'arn:aws:states:::aws-sdk:sqs:sendMessage.waitForTaskToken';
  expect(findings(resource, { Parameters: { 'MessageBody.$': '$$.Task.Token' } })).toEqual([]);
  expect(findings(resource, { Parameters: { MessageBody: 'x' } })).toEqual([expect.stringContaining('idle-token')]);
});

test.each([
  ['eks:call', 'unsupported-resource: packrun lacks the integration eks:call.'],
  ['glue:startJobRun.waitForTaskToken', 'unsupported-resource: glue:startJobRun takes only .sync,'],
  [
    'sqs:sendMesage',
    'invalid-integration: packrun lacks the integration sqs:sendMesage. Did you mean "sqs:sendMessage"?',
  ],
  ['aws-sdk:ecs:runTask.sync', 'invalid-integration: aws-sdk:ecs:runTask takes only .waitForTaskToken,'],
])('%s is unsupported', (api, finding) => {
  expect(findings(`arn:aws:states:::${api}`)).toEqual([expect.stringContaining(`unsupported ${finding}`)]);
});

test('Credentials name a role, or compute one', () => {
  const publish = (more) => findings('arn:aws:states:::sns:publish', more);
  expect(publish({ Credentials: { 'RoleArn.$': '$.role' } })).toEqual([]);
  expect(publish({ QueryLanguage: 'JSONata', Credentials: '{% $states.input %}' })).toEqual([]);
  expect(publish({ Credentials: {} })).toEqual([expect.stringContaining('RoleArn is missing')]);
});
