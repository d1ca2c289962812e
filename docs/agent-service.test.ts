import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { packagePath } from '../runtime/base/locations.ts';
import { startBackEnd } from '../test/harness/back-ends.ts';
import { eventually, lacksProgram, scratchFolder, startCli } from '../test/harness/support.ts';

// systemd judges the form of the unit in agents.md. What the unit expects of the agent is tried without systemd.

const [, unit] = /```ini\n(.*?)```/s.exec(readFileSync(packagePath('docs/agents.md'), 'utf8'));
const setting = (name) => new RegExp(`^${name}=(.*)$`, 'm').exec(unit)[1];
const [program, ...args] = setting('ExecStart').replace('%H', 'web1').split(' ');

let backEnd;
beforeAll(async () => void (backEnd = await startBackEnd('embedded')));
afterAll(() => backEnd.stop());
const startWith = (token) => startCli(args, { env: { PACKRUN_URL: backEnd.url, PACKRUN_TOKEN: token } });

test.skipIf(lacksProgram('systemd-analyze'))('systemd finds no fault in the unit', () => {
  const folder = scratchFolder({ 'packrun-agent.service': unit.replace(program, packagePath('bin/packrun.cjs')) });
  const verified = spawnSync('systemd-analyze', ['verify', join(folder, 'packrun-agent.service')], {
    encoding: 'utf8',
  });
  // A setting that systemd does not know is only a warning, as are the faults of the machine's other units.
  expect(verified).toMatchObject({ status: 0, stderr: expect.not.stringContaining('packrun-agent') });
});

test('its command connects, and a stop is no failure', async () => {
  const { token } = await backEnd.client.tokens.create({ user: 'web1', role: 'agent' });
  const agent = startWith(token);
  await eventually(async () => (await backEnd.client.agents.list('group:web'))[0]?.online);
  agent.child.kill('SIGTERM');
  expect(await agent.ended).toMatchObject({ code: 0 });
});

test('a refused token ends it with the code that prevents a restart', async () => {
  expect(await startWith('prt_wrong').ended).toMatchObject({ code: Number(setting('RestartPreventExitStatus')) });
});
