import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { serve } from '../../../../test/cloud/http.ts';
import { startBackEnd } from '../../../../test/harness/back-ends.ts';
import { eventually, lacksProgram, scratchFolder } from '../../../../test/harness/support.ts';
import { DIGEST_PACK, digestOf, use } from './fixtures/digest.ts';

const ROOT_TOKEN = 'root-of-the-test';

async function startVault() {
  const { url, close } = await serve(async () => ({ status: 200 }));
  close();
  const options = ['-dev', '-dev-no-store-token', `-dev-root-token-id=${ROOT_TOKEN}`];
  const vault = spawn('vault', ['server', ...options, `-dev-listen-address=${new URL(url).host}`], {
    env: { PATH: process.env.PATH, HOME: scratchFolder(), CHECKPOINT_DISABLE: '1' },
  });
  onTestFinished(async () => {
    if (vault.kill()) await once(vault, 'exit');
  });
  let printed = '';
  vault.stderr.resume();
  vault.stdout.on('data', (bytes) => (printed += bytes));
  await eventually(() => printed.includes('Root Token'));
  const post = (path, body) =>
    fetch(`${url}/v1/${path}`, {
      method: 'POST',
      headers: { 'x-vault-token': ROOT_TOKEN },
      body: JSON.stringify(body),
    });
  return {
    url,
    write: (path, body) =>
      eventually(() =>
        post(path, body).then((answer) => answer.ok && answer.text().then((text) => JSON.parse(text || '{}'))),
      ),
  };
}

test.skipIf(lacksProgram('vault'))('reads both versions of the KV engine of Vault, within its policy', async () => {
  const { url, write } = await startVault();
  await write('secret/data/shop/my db', { data: { password: 'in-version-2' } });
  await write('sys/mounts/old', { type: 'kv' });
  await write('old/shop', { password: 'in-version-1' });
  await write('old/payroll', { password: 'not-for-the-shop' });
  const policy = 'path "secret/*" { capabilities = ["read"] }\npath "old/shop" { capabilities = ["read"] }';
  await write('sys/policies/acl/shop', { policy });
  const { auth } = await write('auth/token/create', { policies: ['shop'] });

  const { client, stop } = await startBackEnd('embedded', { packs: [DIGEST_PACK] });
  onTestFinished(() => stop());
  const folder = scratchFolder({ token: auth.client_token });
  await client.objects.put({ object: { kind: 'secret-source', name: 'agent', type: 'file', folder } });
  const token = { source: 'agent', key: 'token' };
  await client.objects.put({
    object: { kind: 'secret-source', name: 'vault', type: 'vault', url, token, allow: ['*'] },
  });
  const refer = async (key) => (await client.secrets.refer('it', { source: 'vault', key, field: 'password' })).warning;

  for (const [key, value] of [
    ['secret/data/shop/my db', 'in-version-2'],
    ['old/shop', 'in-version-1'],
  ]) {
    expect(await refer(key)).toBeUndefined();
    expect((await use(client, 'it')).output).toEqual(digestOf(value));
  }
  expect(await refer('secret/shop/my db')).toContain('write MOUNT/data/PATH');
  expect(await refer('old/payroll')).toContain('Vault has refused the token');
});
