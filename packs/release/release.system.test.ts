import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Annotations, Match } from 'aws-cdk-lib/assertions';
import { Code, Function as LambdaFunction, Runtime } from 'aws-cdk-lib/aws-lambda';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { Packrun } from '../../infra/index.ts';
import { packagePath } from '../../runtime/base/locations.ts';
import { bucketName, queueUrl } from '../../test/cloud/template.ts';
import { startAgent } from '../../test/harness/agents.ts';
import { BACK_ENDS, startBackEnd } from '../../test/harness/back-ends.ts';
import { act, startRepository } from '../../test/harness/packs.ts';
import { cli, lacksProgram, scratchFolder } from '../../test/harness/support.ts';
import { startMailServer } from '../mail/fixtures/server.ts';

const ids = {};
let deployed;

/** One stack serves the workflow, and the packs that run as functions. */
function stack(scope) {
  const packrun = new Packrun(scope, 'Packrun', {
    shippedPacks: ['release', 'files', 'git', 'mail', 'maven', 'sql', 'tasks', 'aws'],
  });
  const code = Code.fromInline(
    'exports.handler = async ({ n }) => { if (!n) throw new Error("No n"); return 2 * n; };',
  );
  const resources = {
    bucket: new Bucket(scope, 'Reports'),
    queue: new Queue(scope, 'Orders'),
    double: new LambdaFunction(scope, 'Double', { runtime: Runtime.NODEJS_22_X, handler: 'index.handler', code }),
  };
  resources.bucket.grantReadWrite(packrun.packFunction('aws'));
  resources.queue.grantSendMessages(packrun.packFunction('aws'));
  resources.double.grantInvoke(packrun.packFunction('aws'));
  for (const [name, { node }] of Object.entries(resources)) ids[name] = scope.getLogicalId(node.defaultChild);
  deployed = scope;
}

describe.skipIf(lacksProgram('git')).each(BACK_ENDS)('on %s', (kind) => {
  let [backEnd, repository, mail, agent, input] = [];
  const [source, temporary] = [scratchFolder({ 'README.md': 'Shop', 'src/main.sh': 'echo' }), scratchFolder()];
  const git = (...args) =>
    String(
      execFileSync('git', ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', ...args], { cwd: source }),
    ).trim();
  const run = async (target, given) => {
    const { stdout, stderr } = await cli(['run', target, '--json', '--input', JSON.stringify(given)], {
      env: backEnd.env,
    });
    return JSON.parse(stdout || JSON.stringify(stderr));
  };

  beforeAll(async () => {
    [backEnd, repository, mail] = await Promise.all([
      startBackEnd(kind, { stack }),
      startRepository(),
      startMailServer(),
    ]);
    const { token } = await backEnd.client.tokens.create({ user: 'build', role: 'agent', targets: ['build'] });
    vi.stubEnv('TMPDIR', temporary);
    agent = await startAgent('build', { url: backEnd.url, token });
    vi.unstubAllEnvs();
    await cli(['secrets', 'set', 'nexus'], { env: backEnd.env, stdin: 's3cret' });
    for (const args of [
      ['init', '-q'],
      ['add', '.'],
      ['commit', '-qm', 'First'],
      ['tag', 'v1.0'],
    ])
      git(...args);
    const shown = JSON.parse(readFileSync(packagePath('docs/example-api/release.json'), 'utf8'));
    input = {
      agent: 'build',
      git: { ...shown.git, url: source },
      maven: { ...shown.maven, repository: repository.url },
      database: { url: `sqlite:${join(scratchFolder(), 'releases.db')}` },
      mail: { ...shown.mail, url: mail.url },
    };
  });
  afterAll(async () => {
    await agent?.stop('SIGKILL');
    for (const server of [repository, mail]) server?.close();
    await backEnd?.stop();
  });

  test('a release is cloned, archived, published, recorded and mailed', async () => {
    const released = await run('release', input);
    expect(released).toMatchObject({ status: 'succeeded' });
    const path = '/com/example/shop/1.0/shop-1.0.tar.gz';
    const archive = repository.files.get(path);
    expect(String(execFileSync('tar', ['tz'], { input: archive }))).toBe('README.md\nsrc/\nsrc/main.sh\n');
    const facts = {
      version: '1.0',
      url: repository.url + path,
      sha256: createHash('sha256').update(archive).digest('hex'),
    };
    const { rows } = await act('SqlQuery', { ...input.database, sql: 'SELECT * FROM releases' });
    expect(rows).toEqual([{ ...facts, artifact: 'com.example:shop', commit_id: git('rev-parse', 'HEAD') }]);
    expect(released.output).toMatchObject(facts);
    expect(mail.mails).toMatchObject([{ subject: 'Released shop 1.0', text: expect.stringContaining(facts.sha256) }]);
    expect(readdirSync(temporary).filter((name) => name.includes('scratch'))).toEqual([]);
  });

  test('a failure is mailed, and fails the run under its own name', async () => {
    const failed = await run('release', { ...input, git: { url: source, ref: 'v9' } });
    expect(failed).toMatchObject({ status: 'failed', error: { name: 'Git.Failed' } });
    expect(mail.mails.at(-1)).toMatchObject({ subject: 'Not released: shop 1.0', text: expect.stringContaining('v9') });
    expect(readdirSync(temporary).filter((name) => name.includes('scratch'))).toEqual([]);
  });

  if (kind !== 'aws') return;
  const invoke = async (target, given) => {
    const { output, error } = await run(target, given);
    return error ?? output;
  };

  test('the construct says which pack needs an agent', () => {
    const warnings = Annotations.fromStack(deployed).findWarning('*', Match.stringLikeRegexp('Lambda lacks'));
    expect(warnings.map(({ entry }) => entry.data)).toEqual([expect.stringContaining('The pack git needs git')]);
  });

  test('the aws pack uses S3, SQS and Lambda with the rights of its function', async () => {
    const object = { bucket: bucketName(ids.bucket), key: 'day/1.txt' };
    await invoke('S3PutObject', { ...object, text: 'größe' });
    expect(await invoke('S3GetObject', object)).toEqual({ text: 'größe', bytes: 7 });
    expect(await invoke('SqsSendMessage', { queueUrl: queueUrl(ids.queue), body: 'Hi' })).toHaveProperty('messageId');
    expect(await backEnd.cloud.sqs.backlog(ids.queue)).toBe(1);
    expect(await invoke('LambdaInvoke', { functionName: ids.double, payload: { n: 21 } })).toEqual({ result: 42 });
    expect(await invoke('LambdaInvoke', { functionName: ids.double })).toMatchObject({
      name: 'Aws.FunctionError',
      message: expect.stringContaining('No n'),
    });
  });

  test('SQLite says that it needs an agent', async () => {
    expect(await invoke('SqlGetTables', input.database)).toMatchObject({ name: 'Sql.NotInstalled' });
  });
});
