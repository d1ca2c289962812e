import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { PROBE_PACK, branch, sequence, task } from '../../../test/cloud/workloads.ts';
import { BACK_ENDS, startBackEnd } from '../../../test/harness/back-ends.ts';
import { cli, eventually, scratchFolder } from '../../../test/harness/support.ts';
import { packagePath } from '../../base/locations.ts';
import { wholeHistory } from '../../client/paging.ts';

const LEDGER = packagePath('test/fixtures/ledger');

const input = (path) => `$$.Execution.Input.${path}`;
const book = (entry) => task('Book', { Parameters: { 'file.$': input('file'), entry } });
const signal = (name) => ({ Type: 'Task', Resource: `packrun:signal:${name}` });
const child = (name) => ({ Type: 'Task', Resource: `packrun:run:${name}`, InputPath: '$$.Execution.Input' });

const DEFINITIONS = {
  fragile: sequence(
    { ...book('a'), Assign: { 'needed.$': input('needed') } },
    task('Require', { Parameters: { 'file.$': '$needed' }, Assign: { 'found.$': '$.found' } }),
    book('b'),
    { Type: 'Pass', InputPath: '$found' },
  ),
  keeper: sequence(child('fragile')),
  slow: sequence(book('a'), task('Require', { Parameters: { 'file.$': input('needed') } }), signal('go')),
  patient: sequence(child('slow')),
  booking: sequence(book('child')),
  deal: sequence(book('a'), child('booking'), book('b'), { Type: 'Fail', Error: 'NoDeal', End: undefined }),
  gated: sequence(task('Gate', { Parameters: { 'file.$': input('file') } }), book('after')),
  guardian: sequence(child('gated')),
  listener: sequence({ ...signal('first'), ResultPath: '$.first' }, { ...signal('second'), ResultPath: '$.second' }),
  approval: sequence({ ...task('Edition.waitForTaskToken'), Parameters: {} }),
  fan: sequence({ Type: 'Map', ItemProcessor: branch('Item', task('Increment')) }),
};
delete DEFINITIONS.deal.States.Step4.End;

const PROCESS = `<definitions xmlns="http://www.omg.org/spec/BPMN/20100524/MODEL" id="d">
  <process id="process" isExecutable="true">
    <startEvent id="s"/><sequenceFlow id="f" sourceRef="s" targetRef="c"/><callActivity id="c" calledElement="fragile"/>
  </process>
</definitions>`;

const filesOf = (definitions) =>
  Object.entries(definitions).map(([name, body]) => ({ file: `${name}.asl.json`, text: JSON.stringify(body) }));

function ledger() {
  const file = join(scratchFolder(), 'ledger');
  const lines = () => (existsSync(file) ? readFileSync(file, 'utf8').trim().split('\n') : []);
  return { file, needed: `${file}.needed`, lines, touch: (suffix) => writeFileSync(`${file}.${suffix}`, '') };
}

describe.each(BACK_ENDS)('%s', (kind) => {
  let backEnd, client;
  beforeAll(async () => {
    backEnd = await startBackEnd(kind, { packs: [PROBE_PACK, LEDGER] });
    client = backEnd.client;
    const { diagnostics } = await client.install({
      definitions: [...filesOf(DEFINITIONS), { file: 'process.bpmn', text: PROCESS }],
    });
    if (diagnostics.length > 0) throw new Error(JSON.stringify(diagnostics));
  });
  afterAll(() => backEnd?.stop());

  const end = ({ runId }) => client.getRun(runId, { waitSeconds: 100 });
  const run = (target, data) => client.start(target, data, { waitSeconds: 100 });
  const command = (...args) => cli(args, { env: backEnd.env });
  const until = ({ runId }, holds) => eventually(() => client.getRun(runId).then((it) => holds(it) && it));
  async function failed() {
    const { file, needed, ...rest } = ledger();
    const ended = await run('fragile', { file, needed });
    expect(ended).toMatchObject({ status: 'failed', error: { name: 'Absent', message: 'It is not there.' } });
    return { runId: ended.runId, file, needed, ...rest };
  }

  describe('restart', () => {
    test('goes on from the failed step, and repeats no other', async () => {
      const { runId, needed, lines, touch } = await failed();
      touch('needed');
      const { code, stdout } = await command('runs', 'restart', runId, '--wait');
      expect([code, JSON.parse(stdout)]).toEqual([0, needed]);
      expect(lines()).toEqual(['booked a', 'booked b']);
    });

    test('takes corrected variables', async () => {
      const { runId, file } = await failed();
      expect((await end(await client.restart(runId, { variables: { needed: file } }))).output).toBe(file);
    });

    test('goes on from a named step', async () => {
      const { runId, lines, touch } = await failed();
      touch('needed');
      await end(await client.restart(runId, { from: 'Step1' }));
      expect(lines()).toEqual(['booked a', 'booked a', 'booked b']);
    });

    test('keeps its version, unless the newest is asked for', async () => {
      const version = (state) => filesOf({ changing: sequence(state) });
      await client.install({ definitions: version(task('Refuse', { Parameters: {} })) });
      const { runId } = await run('changing');
      await client.install({ definitions: version(task('Edition', { Parameters: {} })) });
      expect((await end(await client.restart(runId))).error.name).toBe('OutOfStock');
      expect((await end(await client.restart(runId, { latest: true }))).output).toEqual({ edition: 'first edition' });
    });
  });

  test('skip goes on with the given output', async () => {
    const { runId, lines } = await failed();
    const { stdout } = await command('runs', 'skip', runId, '--output', '{"found":"by decree"}', '--wait');
    expect(JSON.parse(stdout)).toBe('by decree');
    expect(lines()).toEqual(['booked a', 'booked b']);
  });

  test("rollback undoes a run's and its child's actions, the newest first, and can itself be restarted", async () => {
    const { file, lines, touch } = ledger();
    const { runId } = await run('deal', { file });
    touch('locked');
    const undoing = await end(await client.rollBack(runId));
    expect(undoing.error.name).toBe('Locked');
    rmSync(`${file}.locked`);
    expect((await end(await client.restart(undoing.runId))).status).toBe('succeeded');
    expect(lines().slice(3)).toEqual(['undid receipt-b', 'undid receipt-child', 'undid receipt-a']);
    await expect(client.rollBack(runId)).rejects.toThrow('has a rollback already');
    await expect(client.restart(runId)).rejects.toThrow('was rolled back');
  });

  test('a control that is sent again with its key happens once', async () => {
    const { runId } = await client.start('listener');
    const send = (name, value) => command('runs', 'signal', runId, name, `v=${value}`, '--idempotency-key', name);
    for (const name of ['first', 'first', 'second', 'second']) expect((await send(name, name)).code).toBe(0);
    expect((await send('first', 'other')).stderr).toContain('Use a new key');
    await end({ runId });
    expect((await wholeHistory(client, runId)).filter(({ type }) => type === 'run.received')).toHaveLength(2);

    const deal = await run('deal', { file: ledger().file });
    const undoing = await end(await client.rollBack(deal.runId, { idempotencyKey: 'undo' }));
    await end(await client.restart(deal.runId, { from: 'Step4' }));
    expect((await client.rollBack(deal.runId, { idempotencyKey: 'undo' })).runId).toBe(undoing.runId);

    const asking = await until(await client.start('approval'), (it) => it.currentSteps.some((step) => step.taskToken));
    const { taskToken } = asking.currentSteps.find((step) => step.taskToken);
    const answer = () => client.answerTask(taskToken, { output: 'yes' }, { idempotencyKey: 'answer' });
    await end(await answer());
    expect(await answer()).toMatchObject({ status: 'succeeded', output: 'yes' });
  });

  test('cancel reaches a child, and aborts its action', async () => {
    const { file, lines } = ledger();
    const parent = await client.start('guardian', { file });
    await eventually(() => lines().includes('started'));
    const [{ childRunId }] = (await client.getRun(parent.runId)).currentSteps;
    expect(await client.cancel(parent.runId, 'Not today.')).toMatchObject({
      status: 'cancelled',
      error: { message: 'Not today.' },
    });
    expect(await end({ runId: childRunId })).toMatchObject({ status: 'cancelled', parentRunId: parent.runId });
    await eventually(() => lines().includes('aborted'));
    expect(lines()).toEqual(['started', 'aborted']);
  });

  test('a suspended run finishes its step, and starts the next only when it is resumed', async () => {
    const { file, lines, touch } = ledger();
    const started = await client.start('gated', { file });
    await eventually(() => lines().includes('started'));
    expect((await client.suspend(started.runId)).status).toBe('suspended');
    touch('open');
    await eventually(async () =>
      (await wholeHistory(client, started.runId)).some((it) => it.type === 'step.succeeded'),
    );
    expect([(await client.getRun(started.runId)).status, lines()]).toEqual(['suspended', ['started']]);
    expect((await end(await client.resume(started.runId))).status).toBe('succeeded');
    expect(lines()).toEqual(['started', 'booked after']);
  });

  test('a signal that comes early is kept', async () => {
    const { runId } = await client.start('listener');
    await client.signal(runId, 'second', 2);
    await until({ runId }, ({ currentSteps }) => currentSteps[0]?.signal === 'first');
    const { stdout } = await command('runs', 'signal', runId, 'first', 'who=me', '--wait');
    expect(JSON.parse(stdout)).toEqual({ first: { who: 'me' }, second: 2 });
  });

  test.each([
    [{ output: { approved: true } }, { status: 'succeeded', output: { approved: true } }],
    [
      { error: { name: 'Rejected', message: 'No.' } },
      { status: 'failed', error: { name: 'Rejected', message: 'No.' } },
    ],
  ])('a task token takes %j, once', async (answer, expected) => {
    const waiting = await until(await client.start('approval'), ({ currentSteps }) =>
      currentSteps.some((step) => step.taskToken),
    );
    const { taskToken } = waiting.currentSteps.find((step) => step.taskToken);
    await expect(client.answerTask(`${taskToken}x`, answer)).rejects.toMatchObject({ code: 'conflict' });
    await client.answerTask(taskToken, { heartbeat: true });
    expect(await end(await client.answerTask(taskToken, answer))).toMatchObject(expected);
    await expect(client.answerTask(taskToken, answer)).rejects.toMatchObject({ code: 'conflict' });
  });

  test('starts with one idempotency key give one run', async () => {
    const { file, lines } = ledger();
    const start = (entry) => client.start('Book', { file, entry }, { idempotencyKey: file, waitSeconds: 100 });
    const runs = await Promise.all([start('a'), start('a'), start('a')]);
    expect(new Set(runs.map(({ runId }) => runId)).size).toBe(1);
    await expect(start('b')).rejects.toThrow('another target or input');
    expect(lines()).toEqual(['booked a']);
  });

  test('a key beyond ASCII is the same from the client, as raw UTF-8 and in the process', async () => {
    const key = 'Größe 4.2: 100% ✓';
    const { runId } = await client.start('Edition', {}, { idempotencyKey: key });
    const raw = await fetch(new URL('v1/runs', backEnd.url), {
      method: 'POST',
      headers: { authorization: `Bearer ${backEnd.token}`, 'idempotency-key': Buffer.from(key).toString('latin1') },
      body: '{"target":"Edition"}',
    });
    expect(await raw.json()).toMatchObject({ runId });
    if (!backEnd.server) return;
    const local = await cli(['run', 'Edition', '--idempotency-key', key, '--detach'], {
      home: backEnd.server.home,
      env: backEnd.server.database,
    });
    expect(local.stdout).toBe(`${runId}\n`);
  });

  describe('a restart takes up a child that was restarted by itself', () => {
    async function failedFamily(parent) {
      const { file, needed, ...rest } = ledger();
      const { runId } = await run(parent, { file, needed });
      const { childRunId } = (await wholeHistory(client, runId)).find(({ type }) => type === 'step.failed');
      rest.touch('needed');
      await client.restart(childRunId);
      return { runId, childRunId, ...rest };
    }

    test.each(['keeper', 'process'])('in %s, and a rollback undoes its work once', async (parent) => {
      const { runId, childRunId, lines } = await failedFamily(parent);
      await end({ runId: childRunId });
      expect(await end(await client.restart(runId))).toMatchObject({ status: 'succeeded' });
      expect(lines()).toEqual(['booked a', 'booked b']);
      const ended = (await wholeHistory(client, runId)).filter(({ type }) => type === 'step.succeeded');
      expect(ended).toMatchObject([{ childRunId, attempt: 2 }]);
      await end(await client.rollBack(runId));
      expect(lines().slice(2)).toEqual(['undid receipt-b', 'undid receipt-a']);
    });

    test('and waits for it if it is still under way', async () => {
      const { runId, childRunId, lines } = await failedFamily('patient');
      await until(await client.restart(runId), ({ status }) => status === 'waiting');
      await client.signal(childRunId, 'go');
      expect(await end({ runId })).toMatchObject({ status: 'succeeded' });
      expect(lines()).toEqual(['booked a']);
    });

    test('unless its work has been undone', async () => {
      const { runId, childRunId, lines } = await failedFamily('keeper');
      await end({ runId: childRunId });
      await end(await client.rollBack(childRunId));
      await end(await client.restart(runId));
      expect(lines().slice(4)).toEqual(['booked a', 'booked b']);
    });
  });

  test('a control that does not fit is refused with the reason, and changes nothing', async () => {
    const done = await run('Edition');
    const waiting = await until(await client.start('listener'), ({ status }) => status === 'waiting');
    const broken = await failed();
    const histories = () => Promise.all([done, waiting, broken].map(({ runId }) => wholeHistory(client, runId)));
    const before = await histories();
    for (const [control, reason] of [
      [() => client.cancel(done.runId), 'nothing to cancel'],
      [() => client.suspend(done.runId), 'nothing to suspend'],
      [() => client.restart(done.runId), 'Start a new run'],
      [() => client.signal(done.runId, 'late'), 'takes nothing more'],
      [() => client.rollBack(done.runId), 'nothing to undo'],
      [() => client.resume(waiting.runId), 'is not suspended'],
      [() => client.restart(waiting.runId), 'has not ended'],
      [() => client.rollBack(waiting.runId), 'has not ended'],
      [() => client.restart(broken.runId, { from: 'Stepp2' }), 'Step2'],
      [() => client.cancel('nosuchrun'), 'There is no run'],
    ]) {
      await expect(control()).rejects.toThrow(reason);
    }
    expect(await histories()).toEqual(before);
  });

  test("the history has each attempt's input, result, time and log, page by page", async () => {
    const { runId, output, report } = await run('Flaky');
    expect([output, report]).toEqual([{ key: `${runId}:1` }, ['Attempt 1', 'Attempt 2', 'Attempt 3']]);
    const events = [];
    for (let page = { hasMore: true }; page.hasMore; events.push(...page.items)) {
      page = await client.history(runId, { cursor: page.cursor, limit: 2 });
    }
    const ended = { input: {}, startedAt: expect.any(String), ms: expect.any(Number) };
    expect(events).toMatchObject([
      { type: 'run.started', input: {} },
      { type: 'step.started', action: expect.stringContaining('Flaky') },
      { type: 'step.failed', attempt: 1, error: { message: 'Not yet.' }, log: ['Attempt 1'], ...ended },
      { type: 'step.failed', attempt: 2, log: ['Attempt 2'] },
      { type: 'step.succeeded', attempt: 3, output, ...ended },
      { type: 'run.ended', detail: 'succeeded' },
    ]);
  });

  test('runs are listed by name, status and time, the newest first', async () => {
    const runs = [];
    for (const items of [[], 'no list', [], []]) runs.push(await run('fan', items));
    const ids = (...indexes) => indexes.map((index) => runs[index].runId);
    const listed = async (query) => (await client.listRuns({ name: 'fan', ...query })).items.map(({ runId }) => runId);
    expect(await listed({})).toEqual(ids(3, 2, 1, 0));
    expect(await listed({ status: 'failed' })).toEqual(ids(1));
    expect(await listed({ since: runs[1].startedAt, until: runs[2].startedAt })).toEqual(ids(2, 1));
    const { cursor } = await client.listRuns({ name: 'fan', limit: 3 });
    expect(await listed({ cursor })).toEqual(ids(0));
  });

  test('runtimes are kept for actions and definitions', async () => {
    await run('Pause', { ms: 30 });
    const runtimes = await eventually(() => client.runtimes('Pause').then((it) => it.count > 0 && it));
    expect(runtimes).toMatchObject({ kind: 'action', count: 1 });
    expect(runtimes.medianMs).toBeGreaterThanOrEqual(25);
  });

  test('an action that sends no heartbeat is timed out, and one that does is not', async () => {
    const toil = (beats) => sequence(task('Toil', { Parameters: { ms: 4500, beats }, HeartbeatSeconds: 3 }));
    const ended = await Promise.all(filesOf({ quiet: toil(false), lively: toil(true) }).map((file) => run(file)));
    expect(ended.map(({ status, error }) => error?.name ?? status)).toEqual(['States.Timeout', 'succeeded']);
  });
});
