import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { packagePath } from '../runtime/base/locations.ts';
import { newMasterKey, POSTGRES, startPostgres } from '../test/harness/postgres.ts';
import { cli, eventually, lacksProgram, startCli } from '../test/harness/support.ts';

test.skipIf(lacksProgram(POSTGRES))('npm run cluster gives servers that a command can use, and ends them', async () => {
  const options = ['--import', 'tsx', 'scripts/cluster.ts', '--servers', '2', '--port', '0'];
  const child = spawn(process.execPath, options, { cwd: packagePath() });
  onTestFinished(() => void child.kill());
  let printed = '';
  child.stdout.on('data', (text) => (printed += text));
  const [, PACKRUN_URL, PACKRUN_TOKEN] = await eventually(() => /PACKRUN_URL=(\S+) PACKRUN_TOKEN=(\S+)/.exec(printed));
  const env = { PACKRUN_URL, PACKRUN_TOKEN };
  expect(await cli(['run', 'HalloAction', 'yourname=Max'], { env })).toMatchObject({ code: 0 });
  await eventually(async () => (await cli(['doctor'], { env })).stdout.match(/, serving, /g)?.length === 2);
  child.kill();
  expect(await once(child, 'exit')).toEqual([0, null]);
  await expect(fetch(/Server: (\S+)/.exec(printed)[1])).rejects.toThrow('fetch failed');
});

test.skipIf(lacksProgram(POSTGRES))("the Compose file's settings start a server, outside a container", async () => {
  const postgres = await startPostgres();
  onTestFinished(postgres.stop);
  const { command, environment } = parse(readFileSync(packagePath('compose.yaml'), 'utf8'), { merge: true }).services
    .one;
  const url = postgres.url + environment.PACKRUN_DATABASE_URL.replace(/.*\?/, '?');
  const env = { ...environment, PACKRUN_DATABASE_URL: url, PACKRUN_MASTER_KEY: newMasterKey(), PACKRUN_TOKEN: 'token' };
  const onLoopback = command.map((word) => word.replace('0.0.0.0', '127.0.0.1'));
  const { child, output, ended } = startCli([...onLoopback, '--port', '0'], { env });
  onTestFinished(() => child.kill() && ended);
  const address = await eventually(() => /http:\S+(?=\n)/.exec(output.stdout)?.[0]);
  expect((await fetch(`${address}/ready`)).status).toBe(200);
});
