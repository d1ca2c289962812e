import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { BACK_ENDS, startBackEnd } from '../../../test/harness/back-ends.ts';
import { cli, eventually, scratchFolder, startCli } from '../../../test/harness/support.ts';
import { packagePath } from '../../base/locations.ts';

const cwd = scratchFolder();
const [HELLO, ECHO] = ['PCK.CUSTOM_HELLO-1.0.0.zip', 'PCK.ECHO-2.1.0.zip'];
const entriesOf = (file) => unzipSync(readFileSync(join(cwd, file)));
let warnings;

beforeAll(async () => {
  await cli(['-e', 'hello', '--automic'], { cwd });
  warnings = (await cli(['-e', '--automic', '--pack', packagePath('runtime/automic/export/fixtures/echo')], { cwd }))
    .stderr;
});

test("the zip has the Java kit's layout", () => {
  expect(Object.keys(entriesOf(HELLO)).sort()).toEqual([
    'CONTENT.xml',
    'DOCUMENTATION/PCK.CUSTOM_HELLO.PUB.DOC.xml',
    'DOCUMENTATION/PCK.CUSTOM_HELLO.PUB.LICENSES.xml',
    'PCK.CUSTOM_HELLO.PRV.STORE-APJAR-ALL-ALL-ALL',
    'PCK.CUSTOM_HELLO.PUB.VAR.METADATA.xml',
  ]);
  const entries = entriesOf(ECHO);
  const content = Buffer.from(entries['CONTENT.xml']).toString();
  expect([...content.matchAll(/<FOLD name="([^"]+)/g)].map(([, name]) => name).join(' ')).toBe(
    'PCK.ECHO ACTIONS TOOLS TEXT CONFIG DOCUMENTATION RESOURCES INTERPRETERS LIBS SCRIPTS SOURCE ECHO_BACK INTERNAL INCLUDES JOBS PROMPTSETS ROLLBACK VARIABLES TEMPLATES',
  );
  expect(content).toContain('<row Name="PCK.ECHO.PUB.ACTION.ECHO_BACK/TEXT#" Value="@target/name"');
  expect(Buffer.from(entries['PCK.ECHO.PRV.CUSTOM_TYPES-DEPLOYMENTTARGET#TARGET#2-ALL-ALL-ALL']).toString()).toContain(
    '<CustomType',
  );
  expect(warnings).toContain('The password outputs of Echo are left out');
});

describe.each(BACK_ENDS)('imported again on the %s back end, and run on an agent', (kind) => {
  let backEnd, agent;
  const run = (name, input) =>
    backEnd.client.start(name, { agent: 'worker', ...input }, { waitSeconds: 50 }).then(({ runId }) =>
      eventually(async () => {
        const found = await backEnd.client.getRun(runId, { waitSeconds: 5 });
        return found.endedAt && found;
      }),
    );

  beforeAll(async () => {
    backEnd = await startBackEnd(kind);
    const { stdout } = await cli(['install', HELLO, ECHO, '--json'], { cwd, env: backEnd.env });
    if (JSON.parse(stdout).diagnostics.length > 0) throw new Error(stdout);
    const { token } = await backEnd.client.tokens.create({ user: 'hosts', role: 'agent' });
    agent = startCli(['agent', '--name', 'worker'], { env: { ...backEnd.env, PACKRUN_TOKEN: token } });
    await eventually(async () => (await backEnd.client.agents.list()).some(({ name }) => name === 'worker'));
  });
  afterAll(async () => {
    agent?.child.kill();
    await agent?.ended;
    await backEnd?.stop();
  });

  test('hello greets', async () => {
    const { output, error } = await run('PCK.CUSTOM_HELLO.PUB.ACTION.HALLO_ACTION', { yourname: 'Max' });
    expect({ output, error }).toEqual({ output: { GREETING: 'Hallo Max' } });
  });

  test('no shell and no "@file" interprets a value, on its way in or out', async () => {
    const text = `@package.json '$(echo x)' "\`y\`" %PATH% !a ^ +2B &AGENT# {{packrun-resources}} \\\r\n\tü😀 ${'long '.repeat(70)}`;
    await backEnd.client.secrets.set('pin', `p'"$w`);
    const { output, error } = await run('PCK.ECHO.PUB.ACTION.ECHO_BACK', {
      text,
      tone: 'loud',
      pin: { $secret: 'pin' },
    });
    expect({ output, error }).toEqual({ output: { SAME: text, FACTS: 'loud 5' } });
  });

  test("a failure has the action's return code, and a missing input stops before the job", async () => {
    expect(await run('PCK.ECHO.PUB.ACTION.ECHO_BACK', { text: 'x', fail: 'TRUE' })).toMatchObject({
      status: 'failed',
      returnCode: 5,
    });
    expect((await run('PCK.ECHO.PUB.ACTION.ECHO_BACK', {})).error.name).toBe('Script.InvalidPrompt');
  });
});
