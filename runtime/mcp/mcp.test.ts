import { join } from 'node:path';
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { TasksClientExtension } from '@modelcontextprotocol/client/ext/tasks';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { BACK_ENDS, startBackEnd } from '../../test/harness/back-ends.ts';
import { cli, eventually, homeWithSharedBuilds, scratchFolder } from '../../test/harness/support.ts';
import { packagePath } from '../base/locations.ts';

const SHOP = join(import.meta.dirname, 'fixtures/shop');
const fileOf = (name, state) => ({
  file: `${name}.asl.json`,
  text: JSON.stringify({ Comment: `Is ${name}.`, StartAt: 'Step', States: { Step: { ...state, End: true } } }),
});
const CALLBACK = {
  Type: 'Task',
  Resource: 'packrun:action:HalloAction.waitForTaskToken',
  Parameters: { yourname: 'outside' },
};

const overHttp = ({ url }, token) =>
  new StreamableHTTPClientTransport(new URL('mcp', url.replace(/\/?$/, '/')), {
    requestInit: { headers: { authorization: `Bearer ${token}` } },
  });
const overStdio = (env) =>
  new StdioClientTransport({
    command: process.execPath,
    args: [packagePath('bin/packrun.cjs'), 'mcp'],
    cwd: scratchFolder(),
    env,
  });

/** With `tasks`, it speaks the protocol of 2026, and otherwise that of 2025. */
async function connect(transport, tasks) {
  const options = tasks ? { extensions: [tasks], versionNegotiation: { mode: 'auto' } } : {};
  const client = new Client({ name: 'test', version: '1.0.0' }, options);
  await client.connect(transport);
  onTestFinished(() => client.close());
  return client;
}
const call = (client, name, given, options) => client.callTool({ name, arguments: given }, options);
const namesOf = async (client) => (await client.listTools()).tools.map(({ name }) => name);

describe.each(BACK_ENDS)('on %s', (kind) => {
  let backEnd, token;
  const tokenFor = async (request) => (await backEnd.client.tokens.create({ user: 'assistant', ...request })).token;
  const transports = {
    HTTP: (given = token) => overHttp(backEnd, given),
    stdio: (given = token) => overStdio({ PACKRUN_URL: backEnd.url, PACKRUN_TOKEN: given }),
  };
  async function approve(runId) {
    const { id } = await eventually(async () => (await backEnd.client.tasks.list({ runId })).items[0]);
    await backEnd.client.tasks.answer(id, { approved: true });
  }
  beforeAll(async () => {
    backEnd = await startBackEnd(kind, { packs: [SHOP] });
    token = await tokenFor({ role: 'operator' });
    await backEnd.client.secrets.set('shop', 'correct-horse');
    await backEnd.client.secrets.set('old', 'wrong-password');
    await backEnd.client.install({ definitions: [fileOf('call #1', CALLBACK), fileOf('call #2', { Type: 'Pass' })] });
  });
  afterAll(() => backEnd?.stop());

  describe.each(Object.keys(transports))('over %s', (way) => {
    test('lists tools with their help, and calls an action with a secret that it never sees', async () => {
      const client = await connect(transports[way]());
      const { tools } = await client.listTools();
      expect(tools.find(({ name }) => name === 'SignIn')).toMatchObject({
        description: 'Signs in to the shop.',
        inputSchema: {
          required: ['password'],
          properties: {
            password: { type: 'string', description: expect.stringMatching(/admin\. The name of a secret/) },
          },
        },
      });
      expect(tools.find(({ name }) => name === 'Release').description).toMatch(/^Releases a build/);

      const { structuredContent: run } = await call(client, 'SignIn', { password: 'shop' });
      expect(run).toMatchObject({ status: 'succeeded', output: { length: 13, session: '***' } });
      const { structuredContent: history } = await call(client, 'packrun_get_history', { runId: run.runId });
      expect(history.events.flatMap(({ log = [] }) => log).join()).toContain('Signing in with ***');
      expect(await backEnd.client.getRun(run.runId)).toMatchObject({ startedBy: 'assistant', labels: { via: 'mcp' } });
    });

    test('follows a workflow through an approval, by its id', async () => {
      const client = await connect(transports[way]());
      const told = [];
      const onprogress = ({ message }) => told.push(message);
      const { structuredContent: run, isError } = await call(client, 'Release', { build: 7 }, { onprogress });
      expect([isError, run.steps]).toEqual([false, ['Approve waits for a person']]);
      await approve(run.runId);
      const { structuredContent: ended } = await call(client, 'packrun_wait_for_run', { runId: run.runId });
      expect(ended).toMatchObject({ status: 'succeeded', output: { by: 'admin' } });
      expect(told).toContain('Approve waits for a person');
    });

    test('gives a task that another connection can await, or cancel', async () => {
      const [first, second] = [new TasksClientExtension(), new TasksClientExtension()];
      const starter = await connect(transports[way](), first);
      const start = async (build) => (await first.callTool({ name: 'Release', arguments: { build } })).task.taskId;
      const [kept, dropped] = [await start(1), await start(2)];
      await starter.close();

      await connect(transports[way](), second);
      await second.cancel(dropped);
      await approve(kept);
      const done = await second.waitFor(kept, { pollIntervalMs: 100 });
      expect(done.result.structuredContent.output).toEqual({ by: 'admin' });
      expect((await second.waitFor(dropped, { pollIntervalMs: 100 })).status).toBe('cancelled');
      await expect(second.get('no-such-run')).rejects.toThrow('Task not found');
    });
  });

  test.each([
    ['SignIn', { password: 'correct-horse' }, 'no secret'],
    ['SignIn', { password: { $sealed: 'x' } }, 'takes the name of a stored secret'],
    ['SignIn', { password: 'old' }, 'The shop says no.'],
    ['Release', { built: 7 }, 'build'],
    ['packrun_get_run', { id: 'x' }, 'runId'],
  ])('%s with %j gives an error that a model can read', async (name, given, message) => {
    const { isError, content } = await call(await connect(transports.HTTP()), name, given);
    expect([isError, content[0].text]).toEqual([true, expect.stringContaining(message)]);
  });

  test("a token's role and targets decide its tools, and the runs that it reads", async () => {
    const viewer = await connect(transports.HTTP(await tokenFor({ role: 'viewer' })));
    const own = await namesOf(viewer);
    expect(own).toEqual(['find_runs', 'get_run', 'get_history', 'wait_for_run'].map((name) => `packrun_${name}`));
    await expect(call(viewer, 'HalloAction', { yourname: 'x' })).rejects.toThrow('no tool "HalloAction"');

    const limited = await connect(transports.HTTP(await tokenFor({ role: 'operator', targets: ['HalloAction'] })));
    expect(await namesOf(limited)).toEqual([...own, 'HalloAction']);
    await call(limited, 'HalloAction', { yourname: 'x' });
    const { runId } = await backEnd.client.start('call #2');
    expect((await call(limited, 'packrun_get_run', { runId })).content[0].text).toContain('limited to HalloAction');
    const { structuredContent: found } = await call(limited, 'packrun_find_runs', {});
    expect(found.items.map(({ name }) => name)).toEqual(['HalloAction']);
    await expect(connect(transports.HTTP('no-token-of-ours'))).rejects.toThrow(/401|[Uu]nauthorized|not valid/);
  });

  test('names that differ only in what a tool cannot have stay apart, and no tool tells a task token', async () => {
    const tasks = new TasksClientExtension();
    const client = await connect(transports.HTTP(), tasks);
    const alike = (await client.listTools()).tools.filter(({ title }) => title.startsWith('call #'));
    expect(new Set(alike.map(({ name }) => name)).size).toBe(2);
    const { taskId: runId } = (await tasks.callTool({ name: alike[0].name })).task;
    const { taskToken } = await eventually(async () =>
      (await backEnd.client.getRun(runId)).currentSteps.find((step) => step.taskToken),
    );
    const told = [
      await call(client, 'packrun_get_run', { runId }),
      await call(client, 'packrun_get_history', { runId }),
    ];
    expect(JSON.stringify(told)).toContain('waits for an answer from outside');
    expect(JSON.stringify(told)).not.toContain(taskToken);
  });
});

test('over stdio it needs no server, and a run outlasts the process', async () => {
  const home = homeWithSharedBuilds();
  await cli(['install', SHOP], { home });
  const first = await connect(overStdio({ PACKRUN_HOME: home }));
  const { runId } = (await call(first, 'Release', { build: 7 })).structuredContent;
  await first.close();

  const [{ id }] = JSON.parse((await cli(['tasks', 'list', '--json'], { home })).stdout);
  expect((await cli(['tasks', 'answer', id, 'approved=true'], { home })).code).toBe(0);
  const second = await connect(overStdio({ PACKRUN_HOME: home }));
  expect((await call(second, 'packrun_wait_for_run', { runId })).structuredContent.status).toBe('succeeded');
});

test('a token without a server is refused, since it would limit nothing', async () => {
  const { code, stderr } = await cli(['mcp'], { env: { PACKRUN_TOKEN: 'limited' } });
  expect([code, stderr]).toEqual([2, expect.stringContaining('Set PACKRUN_URL')]);
});
