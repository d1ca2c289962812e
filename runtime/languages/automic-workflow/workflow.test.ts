import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../../../test/harness/support.ts';
import { NOW, world } from '../script/fixtures/world.ts';

const jobp = (tasks, head = '') => `${head}\n!packrun tasks\n${tasks.map((task) => JSON.stringify(task)).join('\n')}`;
const ok = (...tasks) => tasks.map((task) => ({ task, status: 'ANY_OK' }));
/** A task that adds its name, or this text, to the variable object TRACE. */
const mark = (name, rest = {}, text = name) => ({ name, object: 'MARK', values: { TEXT: text }, ...rest });
const flaky = { name: 'FLAKY', object: 'FLAKY' };

async function setUp(tasks, { head, files, objects = [], ...options } = {}) {
  const it = await world({
    ...options,
    files: {
      'MARK.uc4': ':SET &OLD# = GET_VAR(TRACE, T)\n:PUT_VAR TRACE, T, "&OLD# &TEXT#"',
      'FLAKY.uc4': ':IF "&CURE#" = "yes"\n:EXIT 0\n:ENDIF\n:IF GET_VAR(TRACE, CURED) <> "yes"\n:EXIT 7\n:ENDIF',
      'FLOW.jobp': jobp(tasks, head),
      ...files,
    },
    objects: [{ kind: 'variable', name: 'TRACE' }, ...objects],
  });
  const trace = async () => String((await it.client.variables.get({ name: 'TRACE', key: 'T' })).value ?? '').trim();
  const cure = () => it.client.variables.put({ name: 'TRACE', key: 'CURED', value: 'yes' });
  return { ...it, trace, cure };
}

describe('dependencies', () => {
  test('a task waits for all its predecessors, and the way on follows their statuses', async () => {
    const { run, trace } = await setUp([
      flaky,
      mark('GOOD', { after: ok('FLAKY'), else: 'skip' }),
      mark('BAD', { after: [{ task: 'FLAKY', status: 'ANY_ABEND' }], else: 'skip' }),
      mark('STRICT', { after: [{ task: 'GOOD', status: 'ENDED_OK' }, ...ok('BAD')], else: 'skip' }),
      mark('EITHER', { after: [{ task: 'STRICT', status: 'ENDED_OK' }, ...ok('BAD')], any: true }),
    ]);
    expect(await run('FLOW')).toMatchObject({ status: 'succeeded' });
    expect(await trace()).toBe('BAD EITHER');
  });

  test('an abort fails the workflow with the cause, cancels the other tasks and starts the else object', async () => {
    const { run, client, settle, trace } = await setUp(
      [flaky, { name: 'SLOW', object: 'SLOW' }, { name: 'END', after: ok('FLAKY'), elseStart: 'ALARM' }],
      { files: { 'SLOW.uc4': ':WAIT 9999', 'ALARM.uc4': ':PUT_VAR TRACE, T, alarm' } },
    );
    const { status, error, returnCode } = await run('FLOW');
    expect({ status, returnCode, name: error.name }).toEqual({
      status: 'failed',
      returnCode: 7,
      name: 'Workflow.Aborted',
    });
    expect(error.message).toContain('FLAKY has ended as ENDED_NOT_OK, and END needs ANY_OK. :EXIT 7');
    for (const [name, end] of [
      ['SLOW', 'cancelled'],
      ['ALARM', 'succeeded'],
    ]) {
      expect((await settle((await client.listRuns({ name })).items[0].runId)).status).toBe(end);
    }
    expect(await trace()).toBe('alarm');
  });

  test('a missing object is a fault of its task', async () => {
    const { run } = await setUp([
      { name: 'A', object: 'NOWHERE' },
      { name: 'END', after: ok('A') },
    ]);
    expect((await run('FLOW')).error.message).toContain(
      'A has ended as FAULT_OTHER, and END needs ANY_OK. There is no object NOWHERE',
    );
  });

  test('a task is tried again until it has the status that is expected of it', async () => {
    const { run, clock } = await setUp([
      { ...flaky, expect: { status: 'ANY_OK', retries: 2, waitMinutes: 5, else: 'abort' } },
    ]);
    expect((await run('FLOW')).error.message).toContain('and not as ANY_OK');
    expect(Math.round((clock.now() - NOW) / 60_000)).toBe(10);
  });
});

describe.each(['block', 'halt', 'abort'])('after the else action %s', (reaction) => {
  const tasks = [
    mark('A'),
    { ...flaky, after: ok('A') },
    mark('B', { after: ok('FLAKY'), else: reaction }),
    mark('C', { after: ok('B') }),
  ];
  async function stuck() {
    const it = await setUp(tasks);
    const { runId, status } = await it.run('FLOW');
    expect(status).toBe(reaction === 'block' ? 'waiting' : 'failed');
    const goesOn = async () => {
      expect(await it.settle(runId)).toMatchObject({ status: 'succeeded' });
      return it.trace();
    };
    return { ...it, runId, goesOn };
  }

  test('a restart runs the task that failed again, and none that ended well', async () => {
    const { client, runId, goesOn, settle } = await stuck();
    await client.restart(runId);
    expect((await settle(runId)).status).not.toBe('succeeded');
    await client.restart(runId, { variables: { cure: 'yes' } });
    expect(await goesOn()).toBe('A B C');
  });

  test('a restart from a task runs all behind it', async () => {
    const { client, runId, goesOn, cure } = await stuck();
    await cure();
    await expect(client.restart(runId, { from: 'FLAKEY' })).rejects.toThrow('Did you mean "FLAKY"');
    await client.restart(runId, { from: 'A' });
    expect(await goesOn()).toBe('A A B C');
  });

  test('the task that failed can be skipped', async () => {
    const { client, runId, goesOn } = await stuck();
    await expect(client.skip(runId, { step: 'A' })).rejects.toThrow('has ended, and did not fail');
    await client.skip(runId);
    expect(await goesOn()).toBe('A B C');
  });

  test('the task that is held can be skipped', async () => {
    const { client, runId, goesOn } = await stuck();
    await client.skip(runId, { step: 'B' });
    expect(await goesOn()).toBe('A C');
  });
});

describe('starting', () => {
  test('a breakpoint and a block hold a task until its signal comes', async () => {
    const { run, client, settle, trace } = await setUp([
      { ...flaky, breakpoint: true },
      mark('A', { after: ok('FLAKY'), else: 'block' }),
    ]);
    const { runId, currentSteps } = await run('FLOW');
    expect(currentSteps).toMatchObject([{ step: 'FLAKY (breakpoint)', signal: 'FLAKY' }]);
    await expect(client.restart(runId)).rejects.toThrow('none of its tasks is blocked');
    await client.signal(runId, 'FLAKY');
    expect((await settle(runId)).currentSteps).toMatchObject([{ step: 'A (blocked)' }]);
    await client.signal(runId, 'A');
    expect([(await settle(runId)).status, await trace()]).toEqual(['succeeded', 'A']);
  });

  test.each(['abort', 'block'])('a restart after %s keeps a task that was restarted by itself', async (otherwise) => {
    const files = {
      'FLAKY.uc4': ':SET &OLD# = GET_VAR(TRACE, T)\n:PUT_VAR TRACE, T, "&OLD# F"\n:IF &OLD# = " "\n:EXIT 7\n:ENDIF',
    };
    const { run, client, settle, trace } = await setUp([flaky, mark('A', { after: ok('FLAKY'), else: otherwise })], {
      files,
    });
    const { runId } = await run('FLOW');
    const { childRunId } = (await client.history(runId)).items.find(({ type }) => type === 'step.failed');
    await client.restart(childRunId);
    expect((await settle(childRunId)).status).toBe('succeeded');
    await client.restart(runId);
    expect([(await settle(runId)).status, await trace()]).toEqual(['succeeded', 'F F A']);
  });

  test('inactive tasks and those off their calendar count as ANY_OK, and do not run', async () => {
    const on = (match, ...days) => ({ match, keywords: days.map((day) => `WEEK:${day}`) });
    const calendars = [on('any', 'FRI', 'SAT'), on('all', 'FRI', 'SAT'), on('none', 'SAT'), on('none', 'FRI')];
    const tasks = [
      mark('T0', { inactive: true }),
      ...calendars.map((calendar, at) => mark(`T${at + 1}`, { calendar, after: ok(`T${at}`) })),
    ];
    const objects = [{ kind: 'calendar', name: 'WEEK', days: { FRI: { weekly: ['fri'] }, SAT: { weekly: ['sat'] } } }];
    const { run, trace } = await setUp(tasks, { objects });
    expect((await run('FLOW')).status).toBe('succeeded');
    await run('FLOW', { $logicalDate: '2030-03-16' });
    expect(await trace()).toBe('T1 T3 T1 T4');
  });

  test('the earliest and the latest start count from the day of the start, in their zone', async () => {
    const { run, trace, clock } = await setUp([
      mark('EARLY', { earliestStart: { time: '06:30', days: 1, zone: 'Europe/Vienna' } }),
      mark('LATE', { after: ok('EARLY'), latestStart: { time: '05:00', days: 1 }, else: 'skip' }),
      mark('TOLD', { after: [{ task: 'LATE', status: 'ENDED_TIMEOUT' }] }),
    ]);
    await run('FLOW');
    expect([await trace(), new Date(clock.now()).toISOString().slice(0, 16)]).toEqual([
      'EARLY TOLD',
      '2030-03-16T05:30',
    ]);
  });

  test("a task's settings override those of its object", async () => {
    const objects = [{ kind: 'settings', name: 'FLOW', steps: { SLOW: { maxRuntime: { fixed: 5, cancel: true } } } }];
    const tasks = [
      { name: 'SLOW', object: 'SLOW' },
      mark('CUT', { after: [{ task: 'SLOW', status: 'ENDED_CANCEL' }] }),
    ];
    const { run, trace } = await setUp(tasks, { objects, files: { 'SLOW.uc4': ':WAIT 600' } });
    expect([(await run('FLOW')).status, await trace()]).toEqual(['succeeded', 'CUT']);
  });

  test('a script that stops starts no task', async () => {
    const { run, trace } = await setUp([mark('A')], { head: ':STOP NOMSG' });
    expect([(await run('FLOW')).status, await trace()]).toEqual(['succeeded', '']);
  });
});

describe('conditions', () => {
  const isLive = { left: '&MODE#', is: '=', right: 'live' };

  test('preconditions run or skip a task, and set variables on the way', async () => {
    const preconditions = [
      { if: isLive, yes: [{ set: 'WHO#', to: '&MODE# one' }, { run: true }], no: [{ skip: 'It is &MODE#.' }] },
    ];
    const { run, trace } = await setUp([mark('A', { preconditions }, '&WHO#')]);
    expect((await run('FLOW', { mode: 'dry' })).report).toEqual(['A is skipped. It is dry.']);
    expect((await run('FLOW', { mode: 'live' })).output).toEqual({ WHO: 'live one' });
    expect(await trace()).toBe('live one');
  });

  test('preconditions that decide nothing are looked at again, without the rules that apply once', async () => {
    const preconditions = [
      { execute: 'MARK', values: { TEXT: 'once' }, once: true },
      { if: isLive, yes: [{ run: true }] },
    ];
    const files = { 'LATER.uc4': ':WAIT 200\n:PSET &MODE# = "live"' };
    const { run, trace } = await setUp([mark('A', { preconditions }), { name: 'LATER', object: 'LATER' }], { files });
    expect([(await run('FLOW')).status, await trace()]).toEqual(['succeeded', 'once A']);
  });

  test("postconditions see the task's own variables", async () => {
    const files = { 'MAKE.uc4': ':SET &ID# = "x1"\n:PUBLISH &ID#' };
    const tasks = [
      { name: 'MAKE', object: 'MAKE', postconditions: [{ set: 'MADE', to: '&ID#' }] },
      mark('USE', { after: ok('MAKE') }, '&MADE#'),
    ];
    const { run, trace } = await setUp(tasks, { files });
    expect([(await run('FLOW')).output, await trace()]).toEqual([{ MADE: 'x1' }, 'x1']);
  });

  test('an IF runs one branch', async () => {
    const { run, trace } = await setUp([
      { name: 'IF', if: isLive },
      mark('Y1', { branch: 'yes', after: ok('IF') }),
      mark('Y2', { branch: 'yes', after: [{ task: 'Y1', status: 'ENDED_OK' }] }),
      mark('N', { branch: 'no', after: ok('IF') }),
      mark('END', { after: ok('Y2', 'N') }),
    ]);
    await run('FLOW', { mode: 'live' });
    await run('FLOW', { mode: 'dry' });
    expect(await trace()).toBe('Y1 Y2 END N END');
  });
});

describe('FOREACH', () => {
  const loop = (each, last = mark('B', {}, '/')) => [
    { name: 'FE', each: { ...each, as: '&ITEM#' }, after: ok('B'), else: 'block' },
    mark('A', { branch: 'yes', after: ok('FE') }, '&ITEM#'),
    { ...last, name: 'B', branch: 'yes', after: ok('A') },
    mark('END', { after: ok('FE') }),
  ];

  test.each([
    [['a', 'b', 'c'], 'a / b / c / END'],
    ['a;b', 'a / b / END'],
    [[], 'END'],
  ])('runs its tasks for each of %j', async (list, expected) => {
    const { run, trace } = await setUp(loop({ array: 'LIST' }));
    expect([(await run('FLOW', { list })).status, await trace()]).toEqual(['succeeded', expected]);
  });

  test('takes a column of a variable object', async () => {
    const objects = [{ kind: 'variable', name: 'HOSTS', values: { k1: ['x', 'one'], k2: ['y', 'two'] } }];
    const { run, trace } = await setUp(loop({ variable: 'HOSTS', column: 2 }), { objects });
    await run('FLOW');
    expect(await trace()).toBe('one / two / END');
  });

  test('a restart goes on with the round that failed', async () => {
    const { run, trace, client, cure, settle } = await setUp(loop({ array: 'LIST' }, flaky));
    const { runId } = await run('FLOW', { list: ['a', 'b'] });
    await cure();
    await client.restart(runId);
    expect([(await settle(runId)).status, await trace()]).toEqual(['succeeded', 'a b END']);
  });
});

describe('variables', () => {
  const show = (head = '') => `${head}\n!packrun variable &A# = own\n:SET &TEXT# = "&A#,&B#"\n:INC MARK`;

  test('tasks inherit as they and their objects say, and a value of the task wins', async () => {
    const tasks = [
      {},
      { inherit: 'DEFINED' },
      { inherit: 'NONE' },
      { values: { A: 'task&B#' } },
      { object: 'PRESET' },
    ].map((it, at) => ({
      name: `T${at}`,
      object: 'SHOW',
      after: at > 0 ? ok(`T${at - 1}`) : [],
      ...it,
    }));
    const files = { 'SHOW.uc4': show(), 'PRESET.uc4': show('!packrun preset &A# = &B#') };
    const { run, trace } = await setUp(tasks, { files, head: '!packrun variable &A# = a\n:PSET &B# = "b"' });
    expect((await run('FLOW')).output).toEqual({ B: 'b' });
    expect(await trace()).toBe('a,b a,&B# own,&B# taskb,b b,b');
  });

  test('a nested task publishes to its workflow or to the top', async () => {
    const files = {
      'INNER.jobp': jobp([{ name: 'P', object: 'P' }]),
      'P.uc4': ':SET &NEAR# = "n"\n:SET &FAR# = "f"\n:PUBLISH &NEAR#,,WORKFLOW\n:PUBLISH &FAR#,,TOP',
    };
    const { run } = await setUp([{ name: 'INNER', object: 'INNER' }], { files });
    expect([(await run('FLOW')).output, (await run('INNER')).output]).toEqual([{ FAR: 'f' }, { NEAR: 'n', FAR: 'f' }]);
  });

  test('an action takes the variables that fit, and its outputs become variables', async () => {
    const { run } = await setUp([{ name: 'HALLO', object: 'HalloAction' }]);
    expect((await run('FLOW', { yourname: 'Max', other: 'x' })).output).toEqual({ GREETING: 'Hallo Max' });
  });

  test('prompt sets give defaults, and refuse what does not fit', async () => {
    const files = {
      'FORM.uc4': `!packrun type PRPT
        !packrun prompt &CITY# := {"required":true,"upperCase":true,"pattern":"[A-Z]+","label":"City"}
        !packrun prompt &COUNT# := {"integer":true,"max":5,"default":"2"}`,
    };
    const { run, trace } = await setUp([mark('A', {}, '&CITY#x&COUNT#')], {
      files,
      head: '!packrun attribute PROMPTSETS = FORM',
    });
    const refusal = async (input) => (await run('FLOW', input)).error.message;
    expect(await refusal({})).toContain('The prompt &CITY# (City) needs a value. Give it as CITY=VALUE.');
    expect(await refusal({ city: 'a1' })).toContain('must match [A-Z]+');
    expect(await refusal({ city: 'a', count: '6' })).toContain('must be at most 5');
    await run('FLOW', { city: 'wien' });
    expect(await trace()).toBe('WIENx2');
  });
});

describe('rollback', () => {
  test("runs the objects' rollback objects, the newest first, with what the backup and the work have published", async () => {
    const files = {
      'WORK.uc4': '!packrun attribute BACKUP_OBJECT = SAVE\n!packrun attribute ROLLBACK_OBJECT = UNDO\n:PRINT &N#',
      'SAVE.uc4': ':PSET &SAVED# = "saved-&N#"',
      'UNDO.uc4': ':SET &TEXT# = &SAVED#\n:INC MARK',
    };
    const tasks = ['a', 'b', 'c'].map((name, at, all) => ({
      name,
      object: 'WORK',
      values: { N: name },
      rollback: name !== 'b',
      after: ok(...all.slice(0, at)),
    }));
    const { run, client, settle, trace } = await setUp(tasks, { files });
    const undo = await client.rollBack((await run('FLOW')).runId);
    expect([(await settle(undo.runId)).status, await trace()]).toEqual(['succeeded', 'saved-c saved-a']);
  });

  test.each(['a.conf', '*.conf', ''])('puts the files of "%s" back', async (name) => {
    const folder = scratchFolder({ 'a.conf': 'before' });
    const files = { 'EDIT.uc4': '!packrun attribute BACKUP_PATH = &WHAT#\necho after > "&FOLDER#/a.conf"' };
    const preconditions = [
      { if: { agent: '', file: '&FOLDER#/go', exists: true }, yes: [{ run: true }], no: [{ skip: '' }] },
    ];
    const { run, client, settle } = await setUp([{ name: 'EDIT', object: 'EDIT', preconditions }], {
      files,
      real: true,
    });
    const content = () => readFileSync(join(folder, 'a.conf'), 'utf8').trim();
    await run('FLOW', { folder, what: join(folder, name) });
    expect(content()).toBe('before');
    writeFileSync(join(folder, 'go'), '');
    const { runId } = await run('FLOW', { folder, what: join(folder, name) });
    expect(content()).toBe('after');
    expect((await settle((await client.rollBack(runId)).runId)).status).toBe('succeeded');
    expect(content()).toBe('before');
  });
});

test.each([
  [
    [
      { name: 'A', after: ok('B') },
      { name: 'B', after: ok('A') },
    ],
    'wait for each other',
  ],
  [[{ name: 'A', after: ok('X') }], 'follows "X", which is no task'],
  [[{ name: 'A', objekt: 'X' }], 'Did you mean "object"'],
  [[{ name: 'A', after: [{ task: 'A', status: 'FINE' }] }], 'task.after[0].status must be one of'],
])('a wrong graph is an error: %j', async (tasks, message) => {
  const { client } = await world();
  const { diagnostics } = await client.check({ definitions: [{ file: 'F.jobp', text: jobp(tasks) }] });
  expect(diagnostics).toMatchObject([{ severity: 'error', line: 3, message: expect.stringContaining(message) }]);
});

test('the outline has the tasks and their order', async () => {
  const { client } = await world();
  const { graph } = await client.definitions.draw({
    file: 'F.jobp',
    text: jobp([{ name: 'START' }, mark('A', { after: ok('START') })]),
  });
  expect(graph).toMatchObject({
    nodes: [
      { name: 'START', isStart: true },
      { name: 'A', detail: 'MARK' },
    ],
    edges: [{ from: 'START', to: 'A' }],
  });
});
