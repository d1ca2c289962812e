// Runs objects of public Automic packs, unchanged, through the built command line, and looks at what they have done.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join, resolve } from 'node:path';
import { Command } from 'commander';
import { unzipSync } from 'fflate';
import { cli, scratchFolder } from '../../test/harness/support.ts';

const program = new Command('npm run conformance:automic-runs --')
  .argument('<folder>', 'holds a checkout of each repository')
  .parse();
const root = resolve(program.args[0]!);

interface Ended {
  status: string;
  output: Record<string, string>;
  /** All that the command has printed, with the reports. */
  printed: string;
}

/** Installs a repository into a data folder of its own. */
async function installed(repository: string, ownFiles: Record<string, string> = {}) {
  const [home, cwd] = [scratchFolder(), scratchFolder(ownFiles)];
  const { code, stderr } = await cli(['install', join(root, repository), ...Object.keys(ownFiles)], { home, cwd });
  assert.equal(code, 0, stderr);
  return async (name: string, input: Record<string, string>): Promise<Ended> => {
    const args = ['run', `PCK.AUTOMIC_${name}`, '--input', JSON.stringify({ AGENT: 'local', ...input })];
    const { stdout, stderr: progress } = await cli([...args, '--json'], { home });
    return { ...(JSON.parse(stdout) as Ended), printed: stdout + progress };
  };
}

function layoutOf(zip: string): string[] {
  const entries = unzipSync(readFileSync(zip));
  const files = Object.keys(entries).filter((name) => !name.endsWith('/'));
  const content = Buffer.from(entries['CONTENT.xml']!).toString('latin1');
  const path: string[] = [];
  const folders = [...content.matchAll(/<FOLD [^>]*?name="([^"]*)"[^>]*?(\/?)>|<\/FOLD>/g)].flatMap(([, name, end]) => {
    if (name === undefined) {
      path.pop();
      return [];
    }
    const [, top, below, ...rest] = [...path, name];
    if (!end) path.push(name);
    // Below these two, the folders are named after the pack's own actions.
    if (below && (top === 'ACTIONS' || below === 'SHARED')) return [];
    return [top, below && top === 'SOURCE' ? 'ACTION' : below, ...rest].filter(Boolean).join('/');
  });
  return [...new Set([...files.map((name) => name.replace(/PCK\.\w+/, 'PACK')), ...folders])].sort();
}

const CASES: Record<string, () => Promise<void>> = {
  async 'JBoss: a workflow deletes a snapshot, and its job fails for a missing path'() {
    const run = await installed('red-hat-jboss-v7-action-pack');
    const folder = scratchFolder({ 'old/server.xml': '', 'new/server.xml': '' });
    const remove = (path: string) =>
      run('JBOSS_V7.PUB.ACTION.DELETE_SNAPSHOT', { UC4RB_SNAPSHOT_ARCHIVE_PATH: path, UC4RB_SNAPSHOT_GUID: 'old' });
    assert.equal((await remove(folder)).status, 'succeeded');
    assert.deepEqual(readdirSync(folder), ['new']);
    assert.match((await remove(join(folder, 'absent'))).printed, /@UNIX has ended as ENDED_NOT_OK/);
  },

  async 'Apache: a workflow calls apachectl, and fails with it'() {
    const run = await installed('apache-http-server-action-pack');
    const home = scratchFolder({ apachectl: '#!/bin/sh\necho "$@" >> "$(dirname "$0")/calls"\n[ "$1" != stop ]\n' });
    chmodSync(join(home, 'apachectl'), 0o755);
    const execute = (command: string) =>
      run('APACHE_HTTPSERVER.PUB.ACTION.EXECUTE_COMMAND', {
        UC4RB_AHS_APACHE_HOME: home,
        UC4RB_AHS_COMMAND: `./apachectl ${command}`,
      });
    assert.equal((await execute('start')).status, 'succeeded');
    assert.equal((await execute('stop')).status, 'failed');
    assert.equal(readFileSync(join(home, 'calls'), 'utf8'), '-v\nstart\n-v\nstop\n');
  },

  async 'Azure: a script fills an XML template and writes it on the agent'() {
    // It names the file after the run of its workflow, so it needs one around it.
    const task = { name: 'CREATE', object: 'PCK.AUTOMIC_AZURE.PUB.SCRIPT.CREATE_XML_FOR_CLOUD_SERVICE' };
    const around = { 'PCK.AUTOMIC_AROUND.jobp': `!packrun tasks\n${JSON.stringify(task)}` };
    const run = await installed('Microsoft-Azure-Action-Pack', around);
    const { output, printed } = await run('AROUND', {
      LOGIN: 'ANY',
      UC4RB_AZR_CLOUD_SERVICE_NAME: 'shop',
      UC4RB_AZR_LABEL: 'Shop',
      UC4RB_AZR_DESCRIPTION: 'The shop',
      UC4RB_AZR_LOCATION: 'West Europe',
      UC4RB_AZR_REVERSE_DNS: 'shop.example.com',
    });
    const file = output?.UC4RB_AZR_XML_FILE_PATH ?? '';
    assert.ok(/create-cloud-service-\d+\.xml$/.test(file) && existsSync(file), printed);
    const text = readFileSync(file, 'utf8');
    rmSync(file);
    assert.match(text, /<ServiceName>shop<\/ServiceName>.*<Location>West Europe<\/Location>/s);
  },

  async 'Docker: a script finds the first official image in an XML file'() {
    const run = await installed('docker-action-pack');
    const image = (name: string, isOfficial: boolean) =>
      `<image><is_official>${isOfficial}</is_official><name>${name}</name><description>About ${name}</description></image>`;
    const folder = scratchFolder({ 'images.xml': `<images>${image('copy', false)}${image('debian', true)}</images>` });
    const { printed } = await run('DOCKER.PUB.SCRIPT.TEMPLATE.SEARCH_IMAGE_READ_OUTPUT_XML', {
      UC4RB_DKR_IMAGES_FILE_PATH: join(folder, 'images.xml'),
    });
    assert.match(printed, /About debian/);
    assert.doesNotMatch(printed, /About copy/);
  },

  async "Acronis: a pack of the Java kit runs its jar, and the workflow has the jar's output"() {
    const run = await installed('package-acronis');
    const server = createServer(({ url, headers }, response) => {
      const isRight = url === '/api/2/idp/token' && headers.authorization === `Basic ${btoa('me:open-sesame')}`;
      response.writeHead(isRight ? 200 : 401, { 'content-type': 'application/json' });
      response.end(JSON.stringify({ access_token: 'granted' }));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    try {
      const { output, printed } = await run('ACRONIS.PUB.ACTION.GET_TOKEN', {
        UC4RB_AC_ENDPOINT: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
        UC4RB_AC_CLIENT_ID: 'me',
        UC4RB_AC_CLIENT_SECRET: 'open-sesame',
      });
      assert.equal(output?.UC4RB_AC_ACCESS_TOKEN, 'granted', printed);
    } finally {
      server.close();
    }
  },

  async "Acronis: its zip has the files and folders that packrun's export has"() {
    const [cwd, theirs] = [scratchFolder(), join(root, 'package-acronis', 'distribution')];
    await cli(['-e', 'hello', '--automic'], { cwd });
    const zipIn = (folder: string) =>
      join(
        folder,
        readdirSync(folder).find((name) => name.endsWith('.zip'))!,
      );
    assert.deepEqual(layoutOf(zipIn(cwd)), layoutOf(zipIn(theirs)));
  },
};

let failed = 0;
for (const [title, check] of Object.entries(CASES)) {
  try {
    await check();
    console.log(`ok      ${title}`);
  } catch (error) {
    console.log(`failed  ${title}\n`, error);
    failed++;
  }
}
console.log(`${Object.keys(CASES).length - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
