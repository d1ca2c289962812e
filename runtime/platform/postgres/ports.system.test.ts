import { randomBytes } from 'node:crypto';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { buildApp } from 'fauxqs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { newDeployment, POSTGRES, sql, startPostgres } from '../../../test/harness/postgres.ts';
import { lacksProgram } from '../../../test/harness/support.ts';
import { describePorts } from '../ports.suite.ts';
import { openPostgresPlatform } from './index.ts';

describe.skipIf(lacksProgram(POSTGRES))('on PostgreSQL', () => {
  let postgres;
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres.stop());

  const open = (env, id = 'one') => openPostgresPlatform(env, { id });
  async function several(count, env = newDeployment(postgres.url).env) {
    const platforms = await Promise.all(Array.from({ length: count }, (_, index) => open(env, `server${index}`)));
    onTestFinished(() => Promise.all(platforms.map((it) => it.close())));
    return platforms;
  }
  const forContract = (platform, cleanUp) => ({
    platform,
    receive: async () => (await platform.queue.take({ id: 'one', limit: 10 })).map(({ body }) => body),
    close: () => platform.close().then(cleanUp),
  });

  describePorts('the database', async () => forContract(await open(newDeployment(postgres.url).env)));

  async function startS3() {
    const s3 = buildApp({ logger: false });
    const endpoint = await s3.listen({ port: 0, host: '127.0.0.1' });
    await new S3Client({ endpoint, forcePathStyle: true }).send(new CreateBucketCommand({ Bucket: 'blobs' }));
    const env = { ...newDeployment(postgres.url).env, PACKRUN_BLOBS_URL: 's3://blobs', AWS_ENDPOINT_URL_S3: endpoint };
    return { env, stop: () => s3.close() };
  }

  describePorts('the database with a bucket', async () => {
    const { env, stop } = await startS3();
    return forContract(await open(env), stop);
  });

  test('a wrong bucket is not noted, and a server with another place for blobs is refused', async () => {
    const { env, stop } = await startS3();
    onTestFinished(stop);
    await expect(open({ ...env, PACKRUN_BLOBS_URL: 's3://absent' })).rejects.toThrow('The bucket absent has failed');
    const [{ blobs, inventory }] = await several(1, env);
    await expect(open({ ...env, PACKRUN_BLOBS_URL: '' })).rejects.toThrow('has its blobs in s3://blobs');
    for (const key of ['a/1', 'a/2', 'b/1']) await blobs.put(key, Buffer.from('x'));
    const listed = [];
    for await (const key of inventory.blobKeys('a')) listed.push(key);
    expect(listed).toEqual(['a/1', 'a/2']);
  });

  test('servers that start together make one schema', async () => {
    const { env, schema } = newDeployment(postgres.url);
    await several(8, env);
    expect(await sql(postgres.url, `SELECT format FROM ${schema}.deployment`)).toEqual([{ format: 1 }]);
  });

  test('the writes of one turn share a transaction, and each has its own answer', async () => {
    const { env, schema } = newDeployment(postgres.url);
    const [{ store }] = await several(1, env);
    const put = (key, value) => store.put({ partition: 'a/b', key, value }, 'absent');
    const answers = await Promise.all([put('z', 'first'), put('y', 'with \0'), put('z', 'second'), put('x', '')]);
    expect(answers).toEqual([true, true, false, true]);
    expect((await store.range('a/b')).map(({ value }) => value)).toEqual(['', 'with \0', 'first']);
    expect(await sql(postgres.url, `SELECT DISTINCT xmin::text FROM ${schema}.items`)).toHaveLength(1);
  });

  test('a key that PostgreSQL cannot hold fails no other request', async () => {
    const [{ store }] = await several(1);
    const put = (key) => store.put({ partition: 'a/b', key, value: 'v' });
    const writes = await Promise.allSettled([put('a\0'), put('a'), put('b'), store.delete('a/\0', 'a')]);
    expect(writes.map(({ status }) => status)).toEqual(['rejected', 'fulfilled', 'fulfilled', 'fulfilled']);
    const reads = [store.get('a/b', 'a\0'), store.range('a/b', { after: 'a\0' }), store.range('\0')];
    expect(await Promise.all(reads)).toEqual([undefined, [{ partition: 'a/b', key: 'b', value: 'v' }], []]);
  });

  test('servers that write the same keys in opposite orders do not deadlock', async () => {
    const platforms = await several(2);
    const keys = Array.from({ length: 200 }, (_, index) => `k${index}`);
    for (let round = 0; round < 10; round++) {
      const writes = platforms.flatMap(({ store, queue }, index) =>
        (index ? keys.toReversed() : keys).flatMap((key) => [
          store.put({ partition: 'a/b', key, value: '' }),
          queue.send([{ body: key }]),
        ]),
      );
      await Promise.all(writes);
    }
    expect(await platforms[0].queue.backlog()).toBe(200);
  });

  test('each message goes to one server, and one that is meant for a server to that', async () => {
    const platforms = await several(3);
    const bodies = Array.from({ length: 90 }, (_, index) => `m${index}`);
    await platforms[0].queue.send([...bodies.map((body) => ({ body })), { body: 'yours', server: 'chosen' }]);
    expect(await platforms[0].queue.take({ id: 'chosen', limit: 99, lagMs: 600_000 })).toMatchObject([
      { body: 'yours' },
    ]);
    const taken = await Promise.all(platforms.map(({ queue }) => queue.take({ id: 'any', limit: 30 })));
    expect(taken.flatMap((some) => some.map(({ body }) => body)).sort()).toEqual(bodies.sort());
  });

  test('a blob that is read in pieces comes back whole', async () => {
    const [{ blobs }] = await several(1);
    for (const data of [randomBytes(8_000_000), randomBytes(9_000_001)]) {
      await blobs.put('a/large', data);
      expect(data.equals(await blobs.get('a/large'))).toBe(true);
    }
  });

  test('what is due and what has expired are found beyond the first page', async () => {
    const [{ store }] = await several(1);
    const put = (index) =>
      store.put({ partition: `a/${index}`, key: 'k', value: '', version: `w${index % 3}`, dueAt: 5, expiresAt: index });
    await Promise.all(Array.from({ length: 6000 }, (_, index) => put(index)));
    async function countDue(writer) {
      const partitions = new Set();
      for await (const { partition } of store.due(5, writer)) partitions.add(partition);
      return partitions.size;
    }
    expect([await countDue(), await countDue('w1')]).toEqual([6000, 2000]);
    await store.deleteExpired(5899);
    expect(await countDue()).toBe(100);
  });

  test('a walk shows one moment of one namespace, whichever server gives each page', async () => {
    const platforms = await several(2);
    const put = (partition, key, value) => platforms[0].store.put({ partition, key, value });
    const keys = Array.from({ length: 120 }, (_, index) => String(1000 + index));
    await Promise.all(['a-b/x', 'a/x', 'a0/x'].flatMap((it) => keys.map((key) => put(it, key, 'old'.repeat(10_000)))));
    const seen = [];
    let pages = 0;
    for (let cursor; pages++ === 0 || cursor;) {
      const page = await platforms[pages % 2].inventory.items('a', cursor);
      seen.push(...page.items.map(({ key, value }) => `${key} ${value.slice(0, 3)}`));
      await Promise.all([put('a/x', '1119', 'new'), put('a/y', 'added', 'new')]);
      ({ cursor } = page);
    }
    expect(pages).toBeGreaterThan(3);
    expect(seen).toEqual(keys.map((key) => `${key} old`));
    expect(await platforms[1].inventory.namespaces()).toEqual(['a', 'a-b', 'a0']);
    const ended = platforms[0].inventory.items('a', 'walk\n00000009-00000001-1\na/x\n1000');
    await expect(ended).rejects.toThrow('idle for too long');
  });
});
