import { execFile, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { DescribeTableCommand, DynamoDBClient, ListTablesCommand } from '@aws-sdk/client-dynamodb';
import { LambdaClient, ListFunctionsCommand } from '@aws-sdk/client-lambda';
import { expect, onTestFinished, test } from 'vitest';
import { packagePath } from '../runtime/base/locations.ts';
import { eventually, lacksProgram, scratchFolder } from '../test/harness/support.ts';

async function startMoto() {
  const moto = spawn('moto_server', ['-H', '127.0.0.1', '-p', '0'], { stdio: ['ignore', 'ignore', 'pipe'] });
  onTestFinished(() => void moto.kill());
  let log = '';
  moto.stderr.on('data', (text) => (log += text));
  // The CDK addresses buckets by path only for a host name.
  return `http://localhost:${await eventually(() => /Running on http:\/\/127\.0\.0\.1:(\d+)/.exec(log)?.[1])}`;
}

test.skipIf(lacksProgram('moto_server'))(
  'cdk bootstrap and cdk deploy succeed at the root, against moto',
  async () => {
    const endpoint = await startMoto();
    const folder = scratchFolder();
    const env = {
      ...process.env,
      AWS_ENDPOINT_URL: endpoint,
      AWS_CONFIG_FILE: join(folder, 'none'),
      AWS_SHARED_CREDENTIALS_FILE: join(folder, 'none'),
      CDK_HOME: folder,
      CDK_S3_FORCE_PATH_STYLE: '1',
      PACKRUN_HOME: folder,
    };
    const cdk = (cwd, ...args) =>
      promisify(execFile)(packagePath('node_modules/.bin/cdk'), [...args, '--no-notices'], { cwd, env });

    await cdk(folder, 'bootstrap', 'aws://123456789012/us-east-1');
    const outputs = join(folder, 'outputs.json');
    await cdk(
      packagePath(),
      'deploy',
      '--method=direct',
      '--require-approval=never',
      `--output=${folder}/out`,
      `--outputs-file=${outputs}`,
    );

    const { Functions } = await new LambdaClient({ endpoint }).send(new ListFunctionsCommand());
    const handlers = Functions.map((each) => each.Handler);
    expect(handlers).toEqual(
      expect.arrayContaining(['api.handler', 'driver.handler', 'sweep.handler', 'index.handler']),
    );
    const { FunctionName } = Functions.find((each) => each.Handler === 'token.handler');
    expect(readFileSync(outputs, 'utf8')).toContain(`--function-name ${FunctionName} `);

    const dynamoDb = new DynamoDBClient({ endpoint });
    const [TableName] = (await dynamoDb.send(new ListTablesCommand())).TableNames;
    const { Table } = await dynamoDb.send(new DescribeTableCommand({ TableName }));
    expect(Table.GlobalSecondaryIndexes).toMatchObject([{ IndexName: 'due' }]);
  },
  300_000,
);
