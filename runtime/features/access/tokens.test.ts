import { readFileSync, readdirSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { sequence } from '../../../test/cloud/workloads.ts';
import { startBackEnd } from '../../../test/harness/back-ends.ts';
import { cli, eventually } from '../../../test/harness/support.ts';
import { packagePath } from '../../base/locations.ts';
import { remoteClient } from '../../client/remote.ts';

const WAIT = { waitSeconds: 60 };
const parent = sequence({ Type: 'Task', Resource: 'packrun:run:HalloAction', Parameters: { yourname: 'Max' } });
const definition = { file: 'parent.asl.json', text: JSON.stringify(parent) };
const forbidden = { code: 'forbidden' };

let backEnd, admin;
beforeAll(async () => {
  backEnd = await startBackEnd('embedded');
  admin = backEnd.client;
  await admin.install({ definitions: [definition] });
});
afterAll(() => backEnd?.stop());

const as = async (request) => remoteClient(backEnd.url, (await admin.tokens.create({ user: 'ada', ...request })).token);

test('an operator starts what is installed, and brings no code of their own', async () => {
  const operator = await as({ role: 'operator' });
  const { runId, startedBy } = await operator.start('parent', {}, WAIT);
  const { childRunId } = (await operator.history(runId)).items.find((event) => event.childRunId);
  expect([startedBy, (await operator.getRun(childRunId)).startedBy]).toEqual(['ada', 'ada']);
  await expect(operator.start(definition)).rejects.toMatchObject(forbidden);
  await expect(operator.start('HalloAction', {}, { agent: 'local' })).rejects.toMatchObject(forbidden);
  await expect(operator.restart(runId, { definition })).rejects.toMatchObject(forbidden);
  expect((await (await as({ role: 'author' })).start(definition, {}, WAIT)).status).toBe('succeeded');
});

test("an operator in a pack's folder is told to leave it, unless they chose what to send", async () => {
  const { token } = await admin.tokens.create({ user: 'ada', role: 'operator' });
  const cwd = packagePath('docs/examples');
  const options = { cwd, env: { ...backEnd.env, PACKRUN_TOKEN: token } };
  const commands = [
    ['run', 'parent'],
    ['forecast', 'parent'],
    ['run', 'parent', '--pack', cwd],
  ];
  const results = await Promise.all(commands.map((args) => cli(args, options)));
  expect(results.map(({ stderr }) => /another folder|--role author/.exec(stderr)?.[0])).toEqual([
    'another folder',
    'another folder',
    '--role author',
  ]);
});

test('a target may have a comma if a definition is named so', async () => {
  await admin.install({ definitions: [{ ...definition, file: 'load,check.asl.json' }] });
  const limited = await as({ role: 'operator', targets: ['load,check'] });
  expect((await limited.start('load,check', {}, WAIT)).status).toBe('succeeded');
});

test('a limited token sees and starts only its targets', async () => {
  const other = await admin.start('HalloAction', { yourname: 'Max' }, WAIT);
  const limited = await as({ role: 'operator', targets: ['parent'] });
  const { runId, status } = await limited.start('parent', {}, WAIT);
  expect(status).toBe('succeeded');
  const { childRunId } = (await limited.history(runId)).items.find((event) => event.childRunId);
  expect((await limited.getRun(childRunId)).name).toBe('HalloAction');
  expect(new Set((await limited.listRuns()).items.map(({ name }) => name))).toEqual(new Set(['parent']));
  const refused = [
    limited.start('HALLO_ACTION'),
    limited.getRun(other.runId),
    limited.cancel(other.runId),
    limited.listPacks(),
    limited.events.publish('a'),
  ];
  expect((await Promise.allSettled(refused)).map(({ reason }) => reason?.code)).toEqual(Array(5).fill('forbidden'));
});

test('nothing reaches across namespaces', async () => {
  const { runId } = await admin.start('parent', {}, WAIT);
  const other = await as({ role: 'admin', namespace: 'other' });
  await expect(other.getRun(runId)).rejects.toMatchObject({ code: 'not_found' });
  await expect(other.start('parent')).rejects.toMatchObject({ code: 'not_found' });
  await expect(other.tokens.list({ namespace: 'default' })).rejects.toMatchObject(forbidden);
  const own = await other.start('HalloAction', { yourname: 'Max' }, WAIT);
  expect((await other.listRuns()).items.map((run) => run.runId)).toEqual([own.runId]);
  expect(await other.tokens.list()).toHaveLength(1);
});

test('a token is shown once, stored as a hash, and ends when it is revoked or expires', async () => {
  const { home } = backEnd.server;
  const token = (
    await cli(['tokens', 'create', '--user', 'eve', '--role', 'viewer', '--group', 'a', 'b', '--group', 'c'], { home })
  ).stdout.trim();
  const listed = (await admin.tokens.list()).find(({ user }) => user === 'eve');
  expect(listed).toMatchObject({ groups: ['a', 'b', 'c'], createdBy: userInfo().username });
  const stored = readdirSync(home)
    .filter((name) => name.startsWith('packrun.db'))
    .map((name) => readFileSync(join(home, name), 'latin1'))
    .join();
  expect([stored.includes(listed.id), stored.includes(token.slice(-64))]).toEqual([true, false]);

  const eve = remoteClient(backEnd.url, token);
  await eve.listRuns();
  await expect(remoteClient(backEnd.url, token.slice(0, -64) + '0'.repeat(64)).listRuns()).rejects.toThrow('not valid');
  await cli(['tokens', 'revoke', listed.id], { env: backEnd.env });
  await expect(eve.listRuns()).rejects.toThrow('was revoked');
  const brief = await as({ role: 'viewer', expiresIn: '50ms' });
  await eventually(() =>
    brief.listRuns().then(
      () => false,
      ({ message }) => message.includes('expired'),
    ),
  );
});

test.each([
  [{ role: 'author', targets: ['a'] }, 'a limit would not hold'],
  [{ system: true }, 'Only an agent'],
  [{ namespace: '../a' }, 'cannot name a namespace'],
  [{ expiresIn: 'never' }, 'up to 3650 days'],
  [{ user: '' }, '1 to 200'],
  [{ groups: ['ops, leads'] }, 'by itself: --group ops --group leads'],
  [{ targets: ['parent,HalloAction'] }, 'by itself: --target parent --target HalloAction'],
  [{ role: 'agent', targets: ['web1,web2'] }, '--target web1 --target web2'],
])('no token is made for %j', async (request, cause) => {
  await expect(as({ role: 'viewer', ...request })).rejects.toThrow(cause);
});
