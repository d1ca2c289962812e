import { statSync } from 'node:fs';
import { join } from 'node:path';
import { SignJWT, UnsecuredJWT } from 'jose';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { BACK_ENDS, startBackEnd } from '../../../../test/harness/back-ends.ts';
import { cli, eventually, scratchFolder } from '../../../../test/harness/support.ts';
import { remoteClient } from '../../../client/remote.ts';
import { newKey, startPipelineProvider } from './fixtures/providers.ts';

const RULES = [
  { if: "{% $claims.repository = 'acme/shop' and $claims.ref = 'refs/heads/main' %}", role: 'author' },
  { if: "{% $claims.repository = 'acme/shop' %}", role: 'viewer', groups: ['ci', '{% $claims.teams %}'] },
  { if: '{% $exists($claims.may) %}', role: 'operator', targets: '{% $claims.may %}' },
];

describe.each(BACK_ENDS)("a pipeline's ID token, on %s", (kind) => {
  let backEnd, provider;
  const declare = (name, { url }, more) =>
    backEnd.client.objects.put({ object: { kind: 'issuer', name, url, audience: 'packrun', rules: RULES, ...more } });
  async function post(path, body) {
    const answer = await fetch(`${backEnd.url}v1/sign-in/${path}`, { method: 'POST', body: JSON.stringify(body) });
    return { ...(await answer.json()), status: answer.status };
  }
  const exchange = async (idToken, issuer = 'ci') => post(`default/${issuer}`, { idToken: await idToken });
  const clientFor = async (...args) => remoteClient(backEnd.url, (await exchange(...args)).token);
  beforeAll(async () => {
    [backEnd, provider] = await Promise.all([startBackEnd(kind), startPipelineProvider()]);
    await declare('ci', provider);
  });
  afterAll(() => (provider?.close(), backEnd?.stop()));

  test.each([
    [{ ref: 'refs/heads/main' }, { user: 'repo:acme/shop', role: 'author', groups: [] }],
    [{ teams: ['a', 'b'] }, { role: 'viewer', groups: ['ci', 'a', 'b'] }],
    [
      { repository: 'x', may: ['HalloAction'] },
      { role: 'operator', targets: ['HalloAction'] },
    ],
    [{ email: 'ci@example.org' }, { user: 'ci@example.org' }],
    [{ email: 'admin', email_verified: false }, { user: 'repo:acme/shop' }],
  ])('with %j gets what the first rule gives', async (claims, identity) => {
    expect(await (await clientFor(provider.sign(claims))).whoAmI()).toMatchObject(identity);
  });

  const withSharedKey = () =>
    new SignJWT({ iss: provider.url, aud: 'packrun', sub: 'x', exp: 2 ** 32 })
      .setProtectedHeader({ alg: 'HS256', kid: 'first' })
      .sign(Buffer.from(provider.keys[0].jwk.n));
  test.each([
    ['expired', () => provider.sign({ exp: Date.now() / 1000 - 60 }), 401, 'has expired'],
    ['without an end', () => provider.sign({ exp: undefined }), 401, 'claim "exp"'],
    ['not valid yet', () => provider.sign({ nbf: Date.now() / 1000 + 3600 }), 401, 'claim "nbf"'],
    [
      'unsigned',
      () => new UnsecuredJWT({ iss: provider.url, aud: 'packrun', sub: 'x' }).encode(),
      401,
      'is not signed',
    ],
    ['signed with the public key', withSharedKey, 401, 'is not signed'],
    ['signed by another key of that name', async () => provider.sign({}, await newKey('first')), 401, 'is not signed'],
    ['signed by an unknown key', async () => provider.sign({}, await newKey('other')), 401, 'is not signed'],
    ['for another audience', () => provider.sign({ aud: 'sts' }), 401, 'another audience'],
    ['of another issuer', () => provider.sign({ iss: 'https://other.example.org' }), 401, 'another issuer'],
    ['no token at all', () => 'hello', 401, 'not a signed JSON Web Token'],
    ['fit for no rule', () => provider.sign({ repository: 'acme/other' }), 403, 'No rule of the issuer ci'],
    ['limited to no target', () => provider.sign({ repository: 'x', may: [] }), 403, 'No rule of the issuer ci'],
  ])('is refused if it is %s', async (_, idToken, status, reason) => {
    const answer = await exchange(idToken());
    expect(answer).toMatchObject({ status, detail: expect.stringContaining(reason) });
    expect(answer.token).toBeUndefined();
  });

  test('reaches no other namespace, and begins no sign-in of a person', async () => {
    expect((await post('other/ci', { idToken: await provider.sign() })).status).toBe(404);
    expect((await post('default/ci/device')).detail).toContain('only takes ID tokens');
  });

  test('a new key is picked up, and a provider that is down locks nobody out', async () => {
    const own = await startPipelineProvider();
    onTestFinished(own.close);
    await declare('rotating', own);
    const earlier = await clientFor(own.sign(), 'rotating');
    own.keys = [await newKey('second')];
    await eventually(async () => (await exchange(own.sign(), 'rotating')).token);

    own.close();
    const third = await newKey('third');
    const refused = await eventually(() =>
      exchange(own.sign({}, third), 'rotating').then((it) => it.status === 503 && it),
    );
    expect(refused.detail).toContain('Sessions and tokens still work');
    expect([(await earlier.whoAmI()).role, (await backEnd.client.whoAmI()).role]).toEqual(['viewer', 'admin']);
  });

  test('a session is short, is in the audit log, and ends when it is revoked or its issuer removed', async () => {
    await declare('brief', provider, { session: '10m', user: "{% 'job ' & $claims.job %}" });
    const [first, second] = [
      await clientFor(provider.sign({ job: 1 }), 'brief'),
      await clientFor(provider.sign({ job: 2 }), 'brief'),
    ];
    const { id, createdAt, expiresAt } = (await backEnd.client.tokens.list()).find(({ user }) => user === 'job 1');
    expect(Date.parse(expiresAt) - Date.parse(createdAt)).toBe(600_000);
    expect((await backEnd.client.admin.audit({ user: 'job 1' })).items).toMatchObject([
      { operation: 'signIn', subject: 'brief' },
    ]);

    expect((await backEnd.client.admin.diagnose({})).findings).toContainEqual({ check: 'tokens', faults: [] });

    await backEnd.client.tokens.revoke(id);
    await expect(first.whoAmI()).rejects.toThrow(/session was revoked.*packrun login/);
    expect((await second.whoAmI()).user).toBe('job 2');
    await backEnd.client.objects.remove('issuer', 'brief');
    await expect(second.whoAmI()).rejects.toThrow('was revoked');
  });

  test('an author declares no issuer, and an admin none that would let everyone in', async () => {
    const author = await clientFor(provider.sign({ ref: 'refs/heads/main' }));
    const object = { kind: 'issuer', name: 'ci', rules: [{ ...RULES[0], role: 'admin' }] };
    await expect(author.objects.put({ object, mode: 'merge' })).rejects.toThrow('Only an admin');
    await expect(declare('open', provider, { rules: [{ if: '{% true %}', role: 'admin' }] })).rejects.toThrow(
      'reads nothing',
    );
    await expect(declare('plain', { url: 'http://id.example.org' })).rejects.toThrow('https://');
  });

  test('login remembers the server and the session, for that server alone, until logout', async () => {
    const home = scratchFolder();
    const packrun = (line, more) => cli(line.split(' '), { home, ...more });
    const stdin = await provider.sign({ ref: 'refs/heads/main' });
    const { token } = JSON.parse(
      (await packrun(`login ${backEnd.url} --issuer ci --id-token @- --json`, { stdin })).stdout,
    );
    expect(statSync(join(home, 'login.json')).mode & 0o077).toBe(0);
    expect(JSON.parse((await packrun('run HalloAction yourname=CI --json')).stdout).startedBy).toBe('repo:acme/shop');
    const elsewhere = await packrun('runs list', { env: { PACKRUN_URL: `${backEnd.url}v1/..` } });
    expect(elsewhere.stderr).toContain('There is no token');

    expect((await packrun('logout')).code).toBe(0);
    await expect(remoteClient(backEnd.url, token).whoAmI()).rejects.toThrow('was revoked');
    expect(JSON.parse((await packrun('runs list --json')).stdout)).toEqual([]);
  });
});
