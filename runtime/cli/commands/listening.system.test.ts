import { get } from 'node:https';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificateIn } from '../../../packs/sql/fixtures/servers.ts';
import { startServer } from '../../../test/harness/back-ends.ts';
import { cli, eventually, lacksProgram, scratchFolder, startCli } from '../../../test/harness/support.ts';

describe.skipIf(lacksProgram('openssl'))('serve', () => {
  test('answers over TLS', async () => {
    const folder = scratchFolder();
    const ca = certificateIn(folder);
    const files = ['--tls-cert', join(folder, 'server.crt'), '--tls-key', join(folder, 'server.key')];
    const { child, output, ended } = startCli(['serve', '--port', '0', ...files]);
    onTestFinished(() => child.kill() && ended);
    const url = await eventually(() => /https:\/\/127\.0\.0\.1:\d+(?=\s)/.exec(output.stdout)?.[0]);
    const answer = await new Promise((resolve, reject) => get(`${url}/ready`, { ca }, resolve).on('error', reject));
    expect(answer.resume().statusCode).toBe(200);
  });

  test.each([
    ['--host 0.0.0.0', 'tokens would cross the network in the clear'],
    ['--tls-cert a.pem', 'Give both of --tls-cert and --tls-key'],
    ['--tls-cert a.pem --tls-key a.pem', 'cannot be used'],
    ['--trust-proxy everyone', '--trust-proxy has "everyone"'],
  ])('refuses %s', async (flags, words) => {
    const result = await cli(['serve', '--port', '0', ...flags.split(' ')], { cwd: scratchFolder({ 'a.pem': 'no' }) });
    expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(words) });
  });

  test.each([
    ['127.0.0.0/8', '192.0.2.7'],
    ['10.0.0.0/8', '127.0.0.1'],
  ])('with the proxies %s, takes a request to be from %s', async (proxies, address) => {
    const server = await startServer({ command: ['serve', '--trust-proxy', proxies], env: { PACKRUN_LOG: 'json' } });
    onTestFinished(() => server.stop());
    await fetch(`${server.url}v1/runs`, { headers: { 'x-forwarded-for': '192.0.2.1, 192.0.2.7' } });
    expect(await eventually(() => /"address":"(.*?)"/.exec(server.output.stderr)?.[1])).toBe(address);
  });
});
