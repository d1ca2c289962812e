import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { packagePath } from '../runtime/base/locations.ts';
import { startBackEnd } from '../test/harness/back-ends.ts';
import { eventually, startCli } from '../test/harness/support.ts';

// What the unit in agents.md expects of the agent, tried without systemd.

const [, unit] = /```ini\n(.*?)```/s.exec(readFileSync(packagePath('docs/agents.md'), 'utf8'));
const setting = (name) => new RegExp(`^${name}=(.*)$`, 'm').exec(unit)[1];
const [, ...args] = setting('ExecStart').replace('%H', 'web1').split(' ');

let backEnd;
beforeAll(async () => void (backEnd = await startBackEnd('embedded')));
afterAll(() => backEnd.stop());
const startWith = (token) => startCli(args, { env: { PACKRUN_URL: backEnd.url, PACKRUN_TOKEN: token } });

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
