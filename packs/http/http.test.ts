import { createHash } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { act, formOf, startWeb } from '../../test/harness/packs.ts';
import { cli, scratchFolder } from '../../test/harness/support.ts';

const CONTENT = Buffer.from(Array.from({ length: 300_000 }, (_, index) => index % 251));
const SHA256 = createHash('sha256').update(CONTENT).digest('hex');

let web;
let probes = 0;
beforeAll(async () => {
  web = await startWeb(({ url }, response) => {
    if (url === '/file') return { body: CONTENT };
    if (url === '/cut')
      return void response.writeHead(200, { 'content-length': 100 }).write('half', () => response.destroy());
    if (url === '/health') return [{ status: 503 }, { body: 'v1' }][probes++] ?? { body: 'v2' };
    return url === '/gone'
      ? { status: 410, body: 'It has moved on.' }
      : { json: { ok: true }, headers: { 'set-cookie': 'a=b' } };
  });
});
afterAll(() => web.close());

test('a request from the shell has its body, query and key, and gives the answer', async () => {
  const args = [`url=${web.url}/a`, 'json={"n":1}', 'query.q=x y', 'apiKey=k3y', '--json'];
  const output = JSON.parse((await cli(['-r', 'HttpRequest', ...args])).stdout);
  expect(output).toMatchObject({ status: 200, body: { ok: true } });
  expect(output.responseHeaders).not.toHaveProperty('set-cookie');
  expect(web.requests.at(-1)).toMatchObject({
    method: 'POST',
    url: '/a?q=x%20y',
    headers: { 'x-api-key': 'k3y' },
    body: Buffer.from('{"n":1}'),
  });
});

test('a status fails the step unless it is accepted', async () => {
  const url = `${web.url}/gone`;
  await expect(act('HttpRequest', { url })).rejects.toThrow('410 Gone: It has moved on.');
  expect(await act('HttpRequest', { url, acceptStatus: [410] })).toMatchObject({
    status: 410,
    body: 'It has moved on.',
  });
  await expect(act('HttpRequest', { url, json: 1, text: '' })).rejects.toThrow('one body');
});

test('a download replaces a file only when it is whole and has its checksum', async () => {
  const folder = scratchFolder({ file: 'old' });
  const file = join(folder, 'file');
  await expect(act('HttpDownload', { url: `${web.url}/cut`, file })).rejects.toMatchObject({
    name: 'Http.ConnectionFailed',
  });
  await expect(act('HttpDownload', { url: `${web.url}/file`, file, sha256: '00' })).rejects.toThrow('not saved');
  await expect(act('HttpDownload', { url: `${web.url}/file`, file, overwrite: false })).rejects.toThrow('exists');
  expect([readdirSync(folder), readFileSync(file, 'utf8')]).toEqual([['file'], 'old']);
  expect(await act('HttpDownload', { url: `${web.url}/file`, file })).toEqual({
    file,
    bytes: CONTENT.length,
    sha256: SHA256,
  });
  expect(CONTENT.equals(readFileSync(file))).toBe(true);
});

test('an upload is the body, or a field of a form whose names cannot break out', async () => {
  const file = join(scratchFolder({ 'a"\nb.bin': CONTENT }), 'a"\nb.bin');
  await act('HttpUpload', { url: web.url, file });
  expect(CONTENT.equals(web.requests.at(-1).body)).toBe(true);
  await act('HttpUpload', { url: web.url, file, field: 'data', form: { note: 'ü\r\n--' } });
  const form = await formOf(web.requests.at(-1));
  expect([...form.keys(), form.get('note'), form.get('data').name]).toEqual(['note', 'data', 'ü\r\n--', 'a"\nb.bin']);
  expect(CONTENT.equals(Buffer.from(await form.get('data').arrayBuffer()))).toBe(true);
});

test('waiting ends with the right answer, or with the last fault', async () => {
  const waiting = { contains: 'v2', intervalSeconds: 0.01 };
  expect(await act('HttpWaitUntilHealthy', { ...waiting, url: `${web.url}/health`, successes: 2 })).toEqual({
    requests: 4,
  });
  await expect(act('HttpWaitUntilHealthy', { url: `${web.url}/gone`, waitSeconds: 0 })).rejects.toMatchObject({
    name: 'Http.Unhealthy',
    message: expect.stringMatching(/410 Gone|timed out/),
  });
});
