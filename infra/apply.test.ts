import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Aws } from 'aws-cdk-lib';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { remoteClient } from '../runtime/client/remote.ts';
import { startCloud } from '../test/cloud/cloud.ts';
import { cli, homeWithSharedBuilds, scratchFolder } from '../test/harness/support.ts';

const passing = (text) => `StartAt: Say\nStates:\n  Say: { Type: Pass, Result: ${text}, End: true }\n`;
const FILES = {
  'shop/pack/package.json': '{ "name": "shop", "version": "1.0.0" }',
  'shop/pack/stamp.ts': `import { Action, ActionOutputParam, BaseAction, BaseWorkflow, Workflow } from 'packrun';
@Action() export class Stamp extends BaseAction {
  @ActionOutputParam() word = 'first';
  run() {}
}
@Workflow() export class Order extends BaseWorkflow {
  @ActionOutputParam() word?: string;
  async run() { this.word = (await this.call(Stamp, {})).word; }
}`,
  'shop/pack/pack.objects.yaml': '- { kind: schedule, name: yearly, target: Order, cron: 0 2 1 1 * }\n',
  'shop/report.asl.yaml': passing('one'),
  'shop/more.objects.yaml': '- { kind: schedule, name: reports, target: report, cron: 0 4 1 1 * }\n',
  'hotfix/report.asl.yaml': passing('hotfix'),
};

describe('a project that each deploy applies', () => {
  const [cwd, home] = [scratchFolder(FILES), homeWithSharedBuilds()];
  const stack = (apply, more) => ({
    packs: [join(cwd, 'shop/pack')],
    apply: { name: 'shop', paths: [join(cwd, 'shop')], prune: true, ...apply },
    ...more,
  });
  let cloud, client;
  let requests = 0;
  beforeAll(async () => {
    vi.stubEnv('PACKRUN_HOME', home);
    const onInvocation = ({ name }) => (requests += Number(name.includes('Apply')));
    cloud = await startCloud({ stack: stack(), sweepEveryMs: Infinity, onInvocation });
    client = remoteClient(cloud.url, cloud.token);
  });
  afterAll(() => cloud?.stop());

  const packrun = (line) => cli(line.split(' '), { cwd, home, env: cloud.env });
  const write = (file, text) => writeFileSync(join(cwd, file), text);
  const edit = (file, from, to) => write(file, readFileSync(join(cwd, file), 'utf8').replace(from, to));
  const output = async (name) => (await client.start(name, {}, { waitSeconds: 100 })).output;
  const schedules = async () =>
    (await client.schedules.list()).map(({ name, when, paused }) => `${name} ${when}${paused ? ' paused' : ''}`).sort();

  test('is added, and neither a second deploy nor an apply of the same files changes anything', async () => {
    expect(await schedules()).toEqual(['reports 0 4 1 1 *', 'yearly 0 2 1 1 *']);
    expect([await output('Order'), await output('report')]).toEqual([{ word: 'first' }, 'one']);
    expect(await client.sets.list()).toMatchObject([{ name: 'shop', appliedBy: 'cdk deploy', isComplete: true }]);
    await cloud.deploy(stack());
    expect(requests).toBe(1);
    expect((await packrun('apply shop --prune')).stdout).toBe('No changes in the set shop.\n');
  });

  test('has its placeholders filled in, also with what only the deploy knows', async () => {
    write('shop/where.asl.yaml', passing('"${Stage} in ${Region}"'));
    await cloud.deploy(stack({ substitutions: { Stage: 'test', Region: Aws.REGION } }));
    expect(await output('where')).toBe('test in us-east-1');
    rmSync(join(cwd, 'shop/where.asl.yaml'));
  });

  test('is changed, which undoes a hotfix, keeps a pause and deletes only what has left the files', async () => {
    await client.schedules.pause('yearly');
    await client.objects.put({ object: { kind: 'variable', name: 'mine' } });
    await packrun('install hotfix');
    expect(await output('report')).toBe('hotfix');
    edit('shop/pack/stamp.ts', 'first', 'second');
    edit('shop/pack/pack.objects.yaml', '0 2', '0 3');
    edit('shop/report.asl.yaml', 'one', 'two');
    rmSync(join(cwd, 'shop/more.objects.yaml'));
    await cloud.deploy(stack());

    expect([await output('Order'), await output('report')]).toEqual([{ word: 'second' }, 'two']);
    expect(await schedules()).toEqual(['yearly 0 3 1 1 * paused']);
    expect((await client.objects.list()).map(({ name }) => name)).toEqual(['mine', 'yearly']);
    expect(cloud.log).toMatch(/It was changed by hand.*"name":"report"/);
    expect(JSON.parse((await packrun('apply shop --prune --json')).stdout).changes).toEqual([]);
  });

  test('is reverted with its files', async () => {
    for (const [file, text] of Object.entries(FILES)) write(file, text);
    await cloud.deploy(stack());
    expect([await output('Order'), await output('report')]).toEqual([{ word: 'first' }, 'one']);
    expect(await schedules()).toEqual(['reports 0 4 1 1 *', 'yearly 0 2 1 1 * paused']);
  });

  test('fails the deploy with the reason if it does not fit what is installed, and the stack goes back', async () => {
    const text = '- { kind: variable, name: taken }\n';
    await client.sets.apply('other', { definitions: [{ file: 'a.objects.yaml', text }] });
    const many = Array.from(
      { length: 100 },
      (_, n) => `- { kind: schedule, name: é${n}, target: no, cron: 0 4 1 1 * }`,
    );
    edit('shop/pack/stamp.ts', 'first', 'third');
    write('shop/taken.objects.yaml', text);
    await expect(cloud.deploy(stack())).rejects.toThrow(/Changed nothing[^]*The set other declares this variable/);
    write('shop/taken.objects.yaml', many.join('\n'));
    await expect(cloud.deploy(stack({}, { failOnErrors: false }))).rejects.toThrow(/The rest is in the log/);
    expect(await output('Order')).toEqual({ word: 'first' });
    rmSync(join(cwd, 'shop/taken.objects.yaml'));
  });

  test('can be renamed, and stays when the stack no longer applies it', async () => {
    await cloud.deploy(stack({ name: 'store' }));
    await cloud.deploy(stack({}, { apply: undefined }));
    expect((await client.sets.list()).map(({ name }) => name).sort()).toEqual(['other', 'store']);
    expect(await schedules()).toHaveLength(2);
  });
});
