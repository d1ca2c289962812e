import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { serve } from '../../test/cloud/http.ts';
import { Fauxqs } from '../../test/cloud/services/fauxqs.ts';
import { act, startWeb } from '../../test/harness/packs.ts';
import { scratchFolder } from '../../test/harness/support.ts';

// release.system.test.ts also runs this pack as a function of the offline cloud, under its role.

test('a file of several parts goes to S3 and back, and objects are listed in pages', async () => {
  const fauxqs = new Fauxqs();
  const { url: endpoint, close } = await serve((request) => fauxqs.forward(request));
  onTestFinished(() => fauxqs.stop().then(close));
  await fetch(`${endpoint}/shop`, { method: 'PUT' });
  const on = (action, input) => act(action, { endpoint, bucket: 'shop', ...input });
  const content = randomBytes(6 * 2 ** 20);
  const folder = scratchFolder({ out: content });

  await on('S3PutObject', { key: 'a/ü b+c', file: join(folder, 'out') });
  await on('S3PutObject', { key: 'a/a', text: 'größe' });
  await on('S3GetObject', { key: 'a/ü b+c', file: join(folder, 'in/back') });
  expect(content.equals(readFileSync(join(folder, 'in/back')))).toBe(true);
  await expect(on('S3GetObject', { key: 'a/ü b+c' })).rejects.toThrow('Give a file');
  expect(await on('S3ListObjects', { prefix: 'a/', maxObjects: 1 })).toMatchObject({
    objects: [{ key: 'a/a', bytes: 7 }],
    hasMore: true,
  });
  await on('S3DeleteObject', { key: 'a/a' });
  await expect(on('S3GetObject', { key: 'a/a' })).rejects.toMatchObject({
    name: 'Aws.ClientError',
    returnCode: 404,
    message: expect.stringContaining('NoSuchKey'),
  });
});

test('silence meets the timeout or the cancel, and a server error can be retried', async () => {
  const controller = new AbortController();
  const web = await startWeb(({ url }) => {
    if (url.includes('cancel')) controller.abort(new Error('Cancelled.'));
    return url.includes('broken') ? { status: 500, json: { message: 'Sorry' } } : undefined;
  });
  onTestFinished(() => web.close());
  const invoke = (functionName, more, options) =>
    act('LambdaInvoke', { endpoint: web.url, functionName, ...more }, options);
  await expect(invoke('slow', { timeoutSeconds: 0.2 })).rejects.toMatchObject({ name: 'Aws.Timeout' });
  await expect(invoke('cancel', {}, controller)).rejects.toThrow('Cancelled.');
  await expect(invoke('broken')).rejects.toMatchObject({ name: 'Aws.ServerError', retryable: true });
});
