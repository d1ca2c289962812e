import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startBackEnd } from '../../test/harness/back-ends.ts';
import { eventually } from '../../test/harness/support.ts';
import { wholeHistory } from '../client/paging.ts';
import { remoteClient } from '../client/remote.ts';
import { memoryPlatform } from '../platform/memory/index.ts';
import { SignInCodes } from './sign-in-codes.ts';

let backEnd, client;
beforeAll(async () => {
  backEnd = await startBackEnd('embedded');
  ({ client } = backEnd);
});
afterAll(() => backEnd?.stop());

const WAIT = { waitSeconds: 60 };
const greet = { Type: 'Task', Resource: 'packrun:action:HalloAction', Parameters: { yourname: 'Max' } };
const states = (name, States) => ({
  file: `${name}.asl.json`,
  text: JSON.stringify({ StartAt: Object.keys(States)[0], States }, null, 1),
});
const giving = (name, Result) => states(name, { Give: { Type: 'Pass', Result, End: true } });
const as = async (request) => remoteClient(backEnd.url, (await client.tokens.create(request)).token);

test('a token is told whose it is, even a limited one', async () => {
  const holder = { user: 'night', role: 'viewer', groups: ['ops'], targets: ['backup'] };
  expect(await (await as(holder)).whoAmI()).toEqual({ ...holder, namespace: 'default' });
  expect(await client.whoAmI()).toMatchObject({ user: 'admin', role: 'admin' });
});

describe('saving a definition', () => {
  test('of two who have read one version, one wins', async () => {
    const { version } = await client.definitions.save(giving('race', 0), null);
    const saves = await Promise.allSettled([1, 2, 3].map((it) => client.definitions.save(giving('race', it), version)));
    expect(saves.map((it) => it.reason?.code ?? 'saved').sort()).toEqual(['conflict', 'conflict', 'saved']);
    const winner = saves.findIndex(({ value }) => value);
    expect((await client.start('race', {}, WAIT)).output).toBe(winner + 1);
    expect((await client.definitions.get('race')).version).toBe(saves[winner].value.version);
  });

  test('an install counts as a change, a taken name is refused, and a repeat is harmless', async () => {
    const { version } = await client.definitions.save(giving('taken', 1), null);
    expect((await client.definitions.save(giving('taken', 1), null)).version).toBe(version);
    await expect(client.definitions.save(giving('taken', 2), null)).rejects.toThrow('exists already');
    await client.install({ definitions: [giving('taken', 3)] });
    await expect(client.definitions.save(giving('taken', 2), version)).rejects.toThrow('someone else');
    const read = await client.definitions.get('taken');
    expect(await client.definitions.save(giving('taken', 2), read.version)).toHaveProperty('version');
  });

  test('one with an error is not stored, and an operator stores none', async () => {
    const report = await client.definitions.save(states('wrong', { A: { Type: 'Pass', Next: 'B' } }), null);
    expect([report.version, report.diagnostics[0].severity]).toEqual([undefined, 'error']);
    const operator = await as({ user: 'day', role: 'operator' });
    await expect(operator.definitions.save(giving('wrong', 1), null)).rejects.toMatchObject({ code: 'forbidden' });
    await expect(client.definitions.get('wrong')).rejects.toMatchObject({ code: 'not_found' });
  });

  test("one of a pack's is hidden by the saved one", async () => {
    const { pack, version } = await client.definitions.get('verify-archive');
    expect(pack).toBeTypeOf('string');
    await client.definitions.save(giving('verify-archive', 1), version);
    expect((await client.definitions.list()).filter(({ name }) => name === 'verify-archive')).toEqual([
      {
        name: 'verify-archive',
        file: 'verify-archive.asl.json',
        language: 'states',
        version: expect.any(String),
        shadows: pack,
        by: 'admin',
        at: expect.any(String),
      },
    ]);
  });
});

test('a run keeps its definition, with its graph, and tells the state at which it stopped', async () => {
  const file = states('kept', {
    Both: {
      Type: 'Parallel',
      Branches: [{ StartAt: 'Greet', States: { Greet: { ...greet, End: true } } }],
      Next: 'No',
    },
    No: { Type: 'Fail' },
  });
  await client.install({ definitions: [file] });
  const { runId } = await client.start('kept', {}, WAIT);
  await client.install({ definitions: [giving('kept', 1)] });
  expect(await client.runDefinition(runId)).toMatchObject({
    ...file,
    graph: {
      nodes: [
        { name: 'Both', kind: 'group', isStart: true, line: 4 },
        { name: 'Greet', kind: 'task', detail: 'HalloAction', within: 'Both', isStart: true },
        { name: 'No', kind: 'fail' },
      ],
      edges: [{ from: 'Both', to: 'No' }],
    },
  });
  expect(await client.runPosition(runId)).toEqual({ nodes: ['No'], restartPoints: ['Both', 'No'] });
  expect(await client.definitions.draw({ file: 'a.asl.json', text: '{' })).toEqual({});
});

test('a script tells its line, and a process the event at which it waits', async () => {
  const script = await client.start({ file: 'nap.uc4', text: ':RESTART A\n:PRINT "a"\n:WAIT 3600\n:PRINT "b"' });
  const process = await client.start({
    file: 'listen.bpmn',
    text: `<definitions xmlns="http://www.omg.org/spec/BPMN/20100524/MODEL"><message id="m" name="go"/><process id="p">
      <startEvent id="s"/><sequenceFlow id="f" sourceRef="s" targetRef="r"/><receiveTask id="r" name="Go" messageRef="m"/>
      </process></definitions>`,
  });
  await eventually(async () => (await client.getRun(script.runId)).currentSteps.length > 0);
  expect(await client.runPosition(script.runId)).toEqual({ line: 3, restartPoints: ['A'] });
  expect(await client.runPosition(process.runId)).toEqual({ nodes: ['Go'], path: { edges: [0], passed: ['s'] } });
  const open = await client.listRuns({ ended: false });
  expect(open.items.map(({ name }) => name).sort()).toEqual(['listen', 'nap']);
});

test('a history reads the same backwards as forwards, whatever the size of its commits', async () => {
  const each = { StartAt: 'Greet', States: { Greet: { ...greet, End: true } } };
  const map = (MaxConcurrency) => ({ Type: 'Map', MaxConcurrency, ItemProcessor: each, End: true });
  for (const atOnce of [1, 0]) {
    const { runId } = await client.start(states('wide', { All: map(atOnce) }), Array(20).fill(0), WAIT);
    const forwards = await wholeHistory(client, runId);
    const backwards = [];
    for (let upTo = 'end'; upTo;) {
      const page = await client.history(runId, { upTo, limit: 7 });
      backwards.unshift(...page.items);
      upTo = page.earlier;
    }
    expect(backwards).toEqual(forwards);
    expect((await client.history(runId, { upTo: forwards[9].cursor, limit: 1 })).items).toEqual([forwards[9]]);
    await expect(client.history(runId, { upTo: 'soon' })).rejects.toThrow('"upTo" is');
  }
});

test('a code for signing in works once, and for an hour', async () => {
  let now = 0;
  const clock = { now: () => now };
  const codes = new SignInCodes({ store: memoryPlatform(clock).store, clock });
  const [used, late] = [await codes.issue(), await codes.issue()];
  expect(await Promise.all(['other', used, used].map((it) => codes.redeem(it)))).toEqual([false, true, false]);
  now = 3_600_000;
  expect(await codes.redeem(late)).toBe(false);
});
