import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { sequence, task } from '../../../test/cloud/workloads.ts';
import { BACK_ENDS, startBackEnd } from '../../../test/harness/back-ends.ts';
import { cli, eventually, scratchFolder } from '../../../test/harness/support.ts';
import { packagePath } from '../../base/locations.ts';
import { remoteClient } from '../../client/remote.ts';
import * as bpmn from '../../languages/bpmn/fixtures/models.ts';

const SIGN_OFF = packagePath('test/fixtures/sign-off');

describe.each(BACK_ENDS)('%s', (kind) => {
  let backEnd, client, ada, max;
  beforeAll(async () => {
    backEnd = await startBackEnd(kind, { packs: [SIGN_OFF], sweepEveryMs: 2000 });
    client = backEnd.client;
    const operator = async (user, groups) =>
      remoteClient(backEnd.url, (await client.tokens.create({ user, groups, role: 'operator' })).token);
    [ada, max] = await Promise.all([operator('ada', ['ops']), operator('max', ['leads'])]);
  });
  afterAll(() => backEnd?.stop());

  const openIn = ({ runId }) => eventually(async () => (await client.tasks.list({ runId })).items[0]);
  const end = ({ runId }) => client.getRun(runId, { waitSeconds: 100 });
  const approval = (assignment, by = client) =>
    by.start('Approve', { question: 'Ship it?', task: assignment }).then(openIn);
  const states = (definition) => ({ file: 'flow.asl.json', text: JSON.stringify(definition) });

  test('an answer is converted and checked, and tells who gave it and when', async () => {
    const open = await approval();
    expect(open).toMatchObject({ title: 'Ship it?', kind: 'Approve', status: 'open' });
    await expect(ada.tasks.answer(open.id, { approved: 'maybe', coment: 'x' })).rejects.toMatchObject({
      problems: [{ field: 'approved' }, { field: 'coment', message: expect.stringContaining('"comment"') }],
    });
    const { closedAt } = await ada.tasks.answer(open.id, { approved: 'true' });
    expect((await end(open)).output).toEqual({ approved: true, answeredBy: 'ada', answeredAt: closedAt });
    expect((await client.tasks.list({ runId: open.runId })).items).toEqual([]);
  });

  test('an answer that is sent again with its key is not refused, unless it is another', async () => {
    const open = await approval();
    const answer = (by, approved) => by.tasks.answer(open.id, { approved }, { idempotencyKey: 'once' });
    const first = await answer(ada, true);
    await end(open);
    expect(await answer(ada, true)).toEqual(first);
    await expect(answer(ada, false)).rejects.toMatchObject({ code: 'conflict' });
    await expect(answer(max, true)).rejects.toMatchObject({ code: 'conflict' });
  });

  test('of two answers at once one wins, and the other is told who', async () => {
    const open = await approval();
    const outcomes = await Promise.allSettled([
      ada.tasks.answer(open.id, { approved: true }),
      max.tasks.answer(open.id, { approved: false }),
    ]);
    const { answeredBy, approved } = (await end(open)).output;
    expect(outcomes.map(({ status }) => status === 'fulfilled')).toEqual([approved, !approved]);
    expect(outcomes.find(({ reason }) => reason).reason).toMatchObject({
      code: 'conflict',
      message: expect.stringContaining(answeredBy),
    });
  });

  test('only those whom it is for may answer, and a claim keeps the others out', async () => {
    const { id, runId } = await approval({ assignee: 'max' });
    await expect(ada.tasks.answer(id, { approved: true })).rejects.toThrow('is for max');
    expect((await ada.tasks.list({ runId, mine: true })).items).toEqual([]);

    const shared = await approval({ groups: ['ops', 'leads'] });
    await ada.tasks.claim(shared.id);
    await expect(max.tasks.answer(shared.id, { approved: true })).rejects.toThrow('ada has claimed');
    await expect(max.tasks.release(shared.id)).rejects.toMatchObject({ code: 'forbidden' });
    await client.tasks.release(shared.id);
    expect((await max.tasks.answer(shared.id, { approved: true })).answeredBy).toBe('max');
  });

  test('the starter can be kept from answering, also through a link', async () => {
    const { id } = await approval({ excludeStarter: true }, ada);
    for (const attempt of [
      () => ada.tasks.answer(id, { approved: true }),
      () => ada.tasks.link(id, { for: 'max' }),
      () => max.tasks.link(id, { for: 'ada' }),
    ]) {
      await expect(attempt()).rejects.toThrow('ada has started the run');
    }
    expect((await max.tasks.answer(id, { approved: true })).status).toBe('answered');
  });

  test('once it is due, it goes to further groups and an event tells of it', async () => {
    const event = { kind: 'event', name: 'chase', topic: 'task.overdue', run: 'chaser' };
    const definitions = [
      { ...states(sequence({ Type: 'Pass' })), file: 'chaser.asl.json' },
      { file: 'chase.objects.json', text: JSON.stringify([event]) },
    ];
    expect((await client.install({ definitions })).diagnostics).toEqual([]);
    const { id } = await approval({ assignee: 'ada', due: 'PT1S', escalateTo: ['leads'] });
    const chaser = await eventually(async () => (await client.listRuns({ name: 'chaser' })).items[0]);
    expect(JSON.stringify((await end(chaser)).output)).toContain(id);
    expect(await max.tasks.answer(id, { approved: true })).toMatchObject({
      groups: ['leads'],
      escalatedAt: expect.any(String),
    });
  });

  test('it ends with its run, or at the timeout of its step', async () => {
    const open = await approval();
    await client.cancel(open.runId);
    await expect(ada.tasks.answer(open.id, { approved: true })).rejects.toMatchObject({ code: 'conflict' });
    await eventually(async () => (await client.tasks.get(open.id)).status === 'cancelled');

    const brief = await end(await client.start(states(sequence(task('Confirm', { TimeoutSeconds: 1 })))));
    expect(brief.error.name).toBe('States.Timeout');
    expect((await client.tasks.list({ runId: brief.runId })).items).toEqual([]);
  });

  test('a BPMN process is answered from the command line, with a choice, a file and long details', async () => {
    const form = (id, formId) =>
      bpmn.tag('userTask', { id }, bpmn.extensions(bpmn.tag('zeebe:formDefinition', { formId })));
    const text = bpmn.model('start>Pick>Bring', form('Pick', 'Choose'), form('Bring', 'Upload'));
    const details = 'x'.repeat(500_000);
    const run = await client.start({ file: 'errand.bpmn', text }, { question: 'Which?', options: ['a', 'b'], details });
    const packrun = (...args) =>
      cli(['tasks', ...args], { env: backEnd.env, cwd: scratchFolder({ 'notes.txt': 'hello' }) });
    expect((await client.tasks.get((await openIn(run)).id)).shown.at(-1).value).toBe(details);
    expect(await packrun('answer', run.runId, 'choice=c')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/a.*b/),
    });
    expect((await packrun('answer', run.runId, 'choice=b')).code).toBe(0);
    await openIn(run);
    const { stdout } = await packrun('answer', run.runId, 'file=notes.txt', '--wait');
    expect(JSON.parse(stdout)).toMatchObject({ choice: 'b', file: { name: 'notes.txt', base64: btoa('hello') } });
  });

  test('a link expires', async () => {
    const { path } = await ada.tasks.link((await approval()).id, { expiresIn: '1ms' });
    const response = await fetch(new URL(path, backEnd.url));
    expect([response.status, await response.text()]).toEqual([404, expect.stringContaining('has expired')]);
  });
});
