import { SQSClient, SendMessageBatchCommand } from '@aws-sdk/client-sqs';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { startCloud } from '../../../test/cloud/cloud.ts';
import { describePorts } from '../ports.suite.ts';
import { awsPlatform } from './index.ts';
import { FORMAT_ITEM } from './layout.ts';

// The stack's own table, bucket and key. The queue is its dead-letter queue, which no function takes messages from.
let cloud;
let platform;
beforeAll(async () => {
  cloud = await startCloud({ sweepEveryMs: Infinity });
  platform = awsPlatform({ ...cloud.resources, queueUrl: `http://sqs/0/${cloud.deadLetters}` }, cloud.connection());
});
afterAll(() => cloud.stop());
afterEach(() => vi.restoreAllMocks());

describePorts('AWS', () => ({
  platform,
  receive: async () => (await cloud.sqs.receive(cloud.deadLetters, 10)).map((message) => message.Body),
}));

test('the first write raises the format of a table from 0.1.0, which refuses any above 1, and a read does not', async () => {
  const open = () => awsPlatform(cloud.resources, cloud.connection()).store;
  const format = async () => (await open().get(FORMAT_ITEM.partition, FORMAT_ITEM.key))?.value;
  await open().delete(FORMAT_ITEM.partition, FORMAT_ITEM.key);
  await open().range('test/format');
  expect(await format()).toBeUndefined();
  await Promise.all([open(), open()].map((store) => store.put({ partition: 'test/format', key: 'a', value: '' })));
  expect(await format()).toBe('2');
});

test('a format that a newer release has written meanwhile is not lowered', async () => {
  const open = () => awsPlatform(cloud.resources, cloud.connection()).store;
  const [newer, older] = [open(), open()];
  await newer.delete(FORMAT_ITEM.partition, FORMAT_ITEM.key);
  await older.range('test/format');
  await newer.put({ ...FORMAT_ITEM, value: '3' });
  onTestFinished(() => newer.put({ ...FORMAT_ITEM, value: '2' }));
  await expect(older.put({ partition: 'test/format', key: 'b', value: '' })).rejects.toThrow('newer packrun');
  expect((await newer.get(FORMAT_ITEM.partition, FORMAT_ITEM.key)).value).toBe('3');
});

test('a presigned URL carries a blob either way, without credentials', async () => {
  const { blobs } = platform;
  const key = 'test/transit/upload';
  await fetch(await blobs.presign(key, 'PUT', 60), { method: 'PUT', body: Buffer.from('sent') });
  expect(Buffer.from(await blobs.get(key)).toString()).toBe('sent');
  const url = await blobs.presign(key, 'GET', 60);
  expect(await (await fetch(url)).text()).toBe('sent');
  expect(new URL(url).pathname).toContain('/~transit/test/');
});

test('a presigned upload does not demand the checksum of an empty body', async () => {
  expect(await platform.blobs.presign('test/a', 'PUT', 60)).not.toMatch(/checksum/i);
});

test('of a batch that failed in part, only the rest is sent again', async () => {
  const send = vi
    .spyOn(SQSClient.prototype, 'send')
    .mockResolvedValueOnce({ Failed: [{ Id: '1', SenderFault: false }] })
    .mockResolvedValueOnce({ Failed: [{ Id: '1', SenderFault: true, Message: 'Invalid character' }] });
  await expect(platform.queue.send([{ body: 'a' }, { body: 'b' }])).rejects.toThrow('Invalid character');
  expect(send.mock.calls[1][0]).toBeInstanceOf(SendMessageBatchCommand);
  expect(send.mock.calls[1][0].input.Entries).toMatchObject([{ MessageBody: 'b' }]);
});

test('a write costs a unit for each kilobyte after compression, and one for each index entry', async () => {
  const { store } = awsPlatform(cloud.resources, cloud.connection(cloud.function('Driver').spec.role));
  const unitsOf = async (fields) => {
    cloud.account.readMeter();
    await store.put({ partition: 'test/cost', key: 'a', value: '', ...fields });
    return cloud.account.readMeter().get('writeUnits');
  };
  expect(await unitsOf({ value: '{"step":"repeated"}'.repeat(1000) })).toBe(1);
  expect(await unitsOf({ dueAt: 1 })).toBe(2);
  expect(await unitsOf({ dueAt: 2 })).toBe(3);
  expect(await unitsOf({ value: Buffer.from(crypto.getRandomValues(new Uint8Array(2500))).toString('base64') })).toBe(
    4,
  );
});

test('the offline cloud refuses and reports a call that the role does not allow', async () => {
  const { store, keys } = awsPlatform(cloud.resources, cloud.connection(cloud.function('Token').spec.role));
  await expect(store.get('default/run/a', 'a')).rejects.toThrow('may not call dynamodb:GetItem');
  await expect(keys.generate('default')).rejects.toThrow('may not call kms:GenerateDataKey');
  expect(cloud.account.violations.splice(0)).toHaveLength(2);
});
