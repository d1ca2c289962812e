import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { inflateRawSync } from 'node:zlib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Packrun } from '../../../../infra/index.ts';
import { jsonAnswer, operationOf, serve } from '../../../../test/cloud/http.ts';
import { sequence } from '../../../../test/cloud/workloads.ts';
import { BACK_ENDS, startBackEnd } from '../../../../test/harness/back-ends.ts';
import { cli, eventually, scratchFolder } from '../../../../test/harness/support.ts';
import { remoteClient } from '../../../client/remote.ts';
import { DIGEST_PACK, digestOf, use } from './fixtures/digest.ts';

/** Every value begins with this, so that one search finds any. */
const MARK = 'kept-elsewhere';
const source = (name, fields) => ({ kind: 'secret-source', name, ...fields });
/** The table's longer values are compressed. */
const inflated = (body) => body.replace(/"B":"([^"]*)"/g, (_, value) => inflateRawSync(Buffer.from(value, 'base64')));

describe.each(BACK_ENDS)('on %s', (kind) => {
  const isAws = kind === 'aws';
  const folder = scratchFolder({ 'shop/db': `${MARK}-in-a-file\n`, other: `${MARK}-other` });
  /** On AWS: the functions' logs, and all that they have sent to a store. */
  const written = [];
  let [values, vaultStatus] = [new Map(), 200];
  let backEnd, client, author, outside;

  /** Vault and, for a server, AWS. */
  async function answer(request) {
    if (request.url.pathname === '/v1/kv/data/shop/db') {
      const status = request.headers.authorization === `Bearer ${MARK}-token` ? vaultStatus : 403;
      return jsonAnswer({ data: { data: { password: `${MARK}-in-vault` }, metadata: {} } }, status);
    }
    const { SecretId, Name = SecretId } = JSON.parse(request.body);
    if (!values.has(Name)) return jsonAnswer({ __type: 'ResourceNotFoundException', message: 'Not there.' }, 400);
    const Value = values.get(Name);
    return jsonAnswer(operationOf(request) === 'GetParameter' ? { Parameter: { Value } } : { SecretString: Value });
  }

  beforeAll(async () => {
    outside = await serve(answer);
    backEnd = await startBackEnd(kind, {
      packs: [DIGEST_PACK],
      env: { AWS_ENDPOINT_URL: outside.url, SHOP_KEY: `${MARK}-in-a-variable` },
      onLog: (_name, text) => written.push(text),
      stack(stack) {
        const { secretsRole } = new Packrun(stack, 'Packrun', { packs: [DIGEST_PACK] });
        const actions = ['secretsmanager:GetSecretValue', 'ssm:GetParameter'];
        secretsRole.addToPolicy(new PolicyStatement({ actions, resources: ['*'] }));
      },
    });
    ({ client } = backEnd);
    const { cloud } = backEnd;
    if (cloud) ({ values } = cloud.secrets);
    for (const store of cloud ? [cloud.dynamoDb, cloud.sqs, cloud.s3] : []) {
      const carryOut = store.answer.bind(store);
      store.answer = (role, request) => (written.push(inflated(request.body.toString())), carryOut(role, request));
    }
    values.set('shop/db', JSON.stringify({ user: 'shop', password: `${MARK}-in-a-field` }));
    values.set('/shop/key', `${MARK}-in-a-parameter`).set('vault-token', `${MARK}-token`);
    for (const object of [
      source('aws', { type: 'secrets-manager', allow: ['shop/*'] }),
      source('ssm', { type: 'parameter-store', allow: ['/shop/*'] }),
      source('vault', {
        type: 'vault',
        url: outside.url,
        token: { source: 'aws', key: 'vault-token' },
        allow: ['kv/data/*'],
      }),
      source('disk', { type: 'file', folder: join(folder, 'shop'), allow: ['*'] }),
      source('env', { type: 'environment', allow: ['*'] }),
    ])
      await client.objects.put({ object });
    author = remoteClient(backEnd.url, (await client.tokens.create({ user: 'author', role: 'author' })).token);
  });
  afterAll(async () => {
    outside?.close();
    await backEnd?.stop();
  });

  const HERE = [
    ['disk db', 'in-a-file'],
    ['env SHOP_KEY', 'in-a-variable'],
  ];
  test.each([
    ['aws shop/db --field password', 'in-a-field'],
    ['ssm /shop/key', 'in-a-parameter'],
    ['vault kv/data/shop/db --field password', 'in-vault'],
    ...(isAws ? [] : HERE),
  ])('an action gets the value at %j, masked', async (location, value) => {
    const { stdout } = await cli(['secrets', 'refer', value, ...location.split(' ')], { env: backEnd.env });
    expect(stdout).toMatch(/^The secret \S+ is \S+\.\n$/);
    expect(await use(client, value)).toMatchObject({ output: digestOf(`${MARK}-${value}`), report: ['Got ***'] });
    expect((await use(client, value, { fails: true })).error.message).toBe('*** is wrong');
  });

  test('each attempt gets the value of its moment, and none once the source no longer allows it', async () => {
    const object = source('rotating', { type: 'secrets-manager', allow: ['rotated'] });
    await client.objects.put({ object });
    expect((await author.secrets.refer('rotated', { source: 'rotating', key: 'rotated' })).warning).toMatch(
      /cannot be read/,
    );
    for (const value of [`${MARK}-1`, `${MARK}-2`]) {
      values.set('rotated', value);
      expect((await use(client, 'rotated')).output).toEqual(digestOf(value));
    }
    await client.objects.put({ object: { ...object, allow: [] } });
    expect((await use(client, 'rotated')).error.message).toMatch(/allows nothing, and not "rotated"/);
  });

  test('a source that is down holds the step up, and fails nothing', async () => {
    await client.secrets.refer('patient', { source: 'vault', key: 'kv/data/shop/db', field: 'password' });
    vaultStatus = 503;
    const { runId } = await client.start('Digest', { password: { $secret: 'patient' } });
    expect(await eventually(async () => (await client.getRun(runId)).warning)).toContain(
      'Vault answers with status 503',
    );
    vaultStatus = 200;
    expect((await client.getRun(runId, { waitSeconds: 60 })).output).toEqual(digestOf(`${MARK}-in-vault`));
  });

  test('an author reaches only what is allowed', async () => {
    const refer = (name, key, field) => author.secrets.refer('tried', { source: name, key, field });
    await expect(refer('aws', 'vault-token')).rejects.toThrow('allows only shop/*');
    await expect(refer('disk', '../other')).rejects.toThrow('and not "../other"');
    await expect(refer('vault', 'kv/data/../../sys/x')).rejects.toThrow('allows only');
    await expect(refer('nowhere', 'x')).rejects.toThrow('no secret-source object named "nowhere"');
    expect((await refer('aws', 'shop/db', 'pasword')).warning).toMatch(/no field "pasword", only user, password/);
    expect((await refer('ssm', '/shop/key', 'password')).warning).toMatch(/is no JSON object/);
    symlinkSync(join(folder, 'other'), join(folder, 'shop/link'));
    expect((await refer('disk', 'link')).warning).toMatch(isAws ? /On AWS, use/ : /a link that leads out/);
    expect((await refer('env', 'PACKRUN_TOKEN')).warning).toMatch(isAws ? /On AWS, use/ : /packrun's own/);
  });

  test('the doctor names a reference that cannot be read', async () => {
    const { faults } = (await client.admin.diagnose({})).findings.find(({ check }) => check === 'secrets');
    expect(faults.map((fault) => fault.split(':')[0])).toEqual(['rotated', 'tried']);
  });

  test('only an admin declares a source, and no run does', async () => {
    const kept = source('aws', { type: 'secrets-manager', allow: ['shop/*'] });
    const widened = { ...kept, allow: ['*'] };
    const install = (object) =>
      author.install({ definitions: [{ file: 'a.objects.json', text: JSON.stringify(object) }] });
    expect((await install(kept)).diagnostics).toEqual([]);
    expect((await install(widened)).diagnostics).toMatchObject([{ severity: 'error', message: /Only an admin/ }]);
    await expect(author.objects.put({ object: widened, mode: 'merge' })).rejects.toThrow('Only an admin');
    await expect(author.objects.remove('secret-source', 'aws')).rejects.toThrow('Only an admin');
    const text = JSON.stringify(
      sequence({ Type: 'Task', Resource: 'packrun:object:put', Parameters: { object: widened } }),
    );
    const run = await client.start({ file: 'widen.asl.json', text }, {}, { waitSeconds: 60 });
    expect(run.error?.message).toMatch('Only an admin');
    expect(await client.objects.get('secret-source', 'aws')).toEqual(kept);
  });

  async function allThatIsKept() {
    const { server } = backEnd;
    if (!server) return written;
    const files = readdirSync(server.home, { recursive: true, withFileTypes: true }).filter((it) => it.isFile());
    const texts = [server.output.stdout, server.output.stderr];
    texts.push(...files.map((it) => readFileSync(join(it.parentPath, it.name), 'latin1')));
    if (!server.database.PACKRUN_DATABASE_URL) return texts;
    const database = new pg.Client(server.database.PACKRUN_DATABASE_URL);
    await database.connect();
    const { rows: tables } = await database.query('select relid::regclass::text as name from pg_stat_user_tables');
    for (const { name } of tables)
      texts.push(
        ...(await database.query(`select * from ${name}`)).rows.flatMap((row) => Object.values(row).map(String)),
      );
    await database.end();
    return texts;
  }

  test('no store and no log has any of those values', async () => {
    const kept = await allThatIsKept();
    expect(kept.some((text) => text.includes('*** is wrong'))).toBe(true);
    expect(kept.filter((text) => text.includes(MARK))).toEqual([]);
  });
});
