import { describe, expect, test } from 'vitest';
import * as m from '../fixtures/models.ts';
import {
  boundary,
  catching,
  ending,
  fails,
  handler,
  model,
  on,
  script,
  service,
  sub,
  tag,
  throwing,
  timer,
} from '../fixtures/models.ts';

const count = script('Count', 'n', '=n + 1');
const flows = (table) =>
  test.each(table)('%s', async (_, xml, expected, input, fakes) => {
    expect(await m.traceOf(xml, input, fakes)).toBe(expected);
  });

describe('gateways', () => {
  const choice = model('start>xor; xor>C ? default; xor>A ? n > 1; xor>B ? n > 0');
  const some = model('start>or1; or1>A>or2 ? a; or1>B>or2 ? b; or1>C>or2 ? default; or2>D');
  flows([
    ['exclusive takes the first flow that holds', choice, 'A', { n: 2 }],
    ['exclusive takes its default last', choice, 'C', { n: 0 }],
    ['exclusive fails if no flow holds', model('start>xor; xor>A ? n = 1'), '!Packrun.NoFlowTaken', { n: 0 }],
    ['a condition on an unset variable fails', choice, '!Packrun.ExpressionFailed'],
    ['exclusive lets each token through', model('start>and; and>A>xor; and>B>xor; xor>C'), 'A B C C'],
    ['parallel waits for all', model('start>and1; and1>A>and2; and1>B>and2; and2>C'), 'A B C@5', {}, { A: 5 }],
    [
      'parallel counts tokens by flow',
      model('start>and1; and1>A>xor; and1>B>xor; xor>and2; and1>C>and2; and2>D'),
      'A B C D@5 !Packrun.Deadlock',
      {},
      { C: 5 },
    ],
    [
      'parallel joins anew in each round of a loop',
      model('start>xor1>and1; and1>A>and2; and1>B>and2; and2>Count>xor2; xor2>xor1 ? n < 2; xor2>C ? default', count),
      'A B A@5 B@5 C@10',
      { n: 0 },
      { B: 5 },
    ],
    ['inclusive waits for the branches that were taken', some, 'A B D@5', { a: true, b: true }, { A: 5 }],
    ['inclusive does not wait for the others', some, 'B D', { a: false, b: true }],
    ['inclusive takes its default', some, 'C D', { a: false, b: false }],
    [
      'inclusive stops waiting for a token that turns away',
      model('start>and; and>A>or; and>B>xor; xor>or ? false; xor>C ? default; or>D'),
      'A B C@5 D@5',
      {},
      { B: 5, C: 5 },
    ],
    [
      'inclusive waits for a boundary event that may yet come',
      model('start>and; and>A>or; and>B>end; late>or; or>C', boundary('late', 'B', timer('PT3S'))),
      'A B C@3',
      {},
      { B: 5 },
    ],
    [
      'inclusive joins other branches in each round of a loop',
      model(
        'start>xor1>or1; or1>A>or2 ? true; or1>B>or2 ? n = 1; or2>Count>xor2; xor2>xor1 ? n < 3; xor2>C ? default',
        count,
      ),
      'A A@1 B@1 A@6 C@7',
      { n: 0 },
      { A: 1, B: 5 },
    ],
    [
      'event-based goes on with the first event alone',
      model('start>race; race>slow>A; race>fast>B', catching('slow', timer('PT9S')), catching('fast', timer('PT2S'))),
      'B@2',
    ],
    ['a task splits along its flows', model('start>A; A>B; A>C ? false; A>D ? default'), 'A B D'],
  ]);
});

describe('timers', () => {
  const guarded = (definition, interrupts) => model('start>A>B; late>C', boundary('late', 'A', definition, interrupts));
  flows([
    ['at a date', model('start>t>A', catching('t', timer('2030-01-01T01:01:00+01:00', 'timeDate'))), 'A@60'],
    ['from FEEL', model('start>t>A', catching('t', timer('=now() + duration(d)', 'timeDate'))), 'A@7', { d: 'PT7S' }],
    ['with a wrong value', model('start>t>A', catching('t', timer('=d'))), '!Packrun.ExpressionFailed', { d: 'soon' }],
    ['interrupting', guarded(timer('PT3S')), 'A C@3', {}, { A: 5 }],
    ['not reached', guarded(timer('PT3S')), 'A B@1', {}, { A: 1, B: 5 }],
    ['in a cycle beside a task', guarded(timer('R2/PT2S', 'timeCycle'), false), 'A C@2 C@4 B@9', {}, { A: 9 }],
    ['that start a process', model('go>A', tag('startEvent', { id: 'go' }, timer('R2/PT4S', 'timeCycle'))), 'A@4 A@8'],
    ['that interrupt a process', model('start>A>B', handler('h', timer('PT2S'), true, 'C')), 'A C@2', {}, { A: 5 }],
    ['beside a process', model('start>A>B', handler('h', timer('PT2S'), false, 'C')), 'A C@2 B@5', {}, { A: 5 }],
  ]);
});

describe('errors and escalations', () => {
  const caught = model(
    'start>A>B; any>C; one>D',
    boundary('any', 'A', on('error')),
    boundary('one', 'A', on('error', 'a')),
  );
  const inner = (end, ...more) => sub('S', 'start2>and; and>A>B; and>stop', end, ...more);
  const escalating = (interrupts) =>
    model(
      'start>S>C; up>D',
      sub('S', 'start2>raise>A', throwing('raise', on('escalation', 'a'))),
      boundary('up', 'S', on('escalation', 'a'), interrupts),
    );
  flows([
    ['a code wins over a catch-all', caught, 'A D', {}, { A: fails('a') }],
    ['a catch-all takes the rest', caught, 'A C', {}, { A: fails('other') }],
    ['an error that nothing catches fails the run', model('start>A>stop', ending('stop', on('error', 'a'))), 'A !a'],
    [
      'an error end interrupts its sub-process',
      model('start>S>C; oops>D', inner(ending('stop', on('error', 'a'))), boundary('oops', 'S', on('error', 'a'))),
      'D',
    ],
    [
      'an event sub-process comes before the boundary, and its own error goes outward',
      model(
        'start>S>C; oops>D',
        inner(ending('stop', on('error', 'a')), handler('h', on('error'), true, 'E')),
        boundary('oops', 'S', on('error')),
      ),
      'E D',
      {},
      { E: fails('again') },
    ],
    ['an escalation interrupts', escalating(true), 'D'],
    ['an escalation goes on beside', escalating(false), 'D A C'],
    [
      'an escalation that nothing catches has no effect',
      model('start>raise>A', throwing('raise', on('escalation', 'a'))),
      'A',
    ],
    [
      'an escalation starts an event sub-process',
      model('start>A>stop', ending('stop', on('escalation', 'a')), handler('h', on('escalation'), false, 'B')),
      'A B',
    ],
    ['terminate ends its own scope', model('start>S>C', inner(ending('stop', on('terminate')))), 'C'],
    ['retries', model('start>A', service('A', { retries: 3 })), 'A A A !x', {}, { A: fails('x') }],
    [
      'an error that the model names is not retried',
      model('start>A; one>B', service('A', { retries: 3 }), boundary('one', 'A', on('error', 'a'))),
      'A B',
      {},
      { A: fails('a') },
    ],
  ]);
});

describe('messages, signals, links and conditions', () => {
  const both = (kind) =>
    model(
      'start>and; and>say; and>hear1>A; and>hear2>B',
      throwing('say', on(kind, 'a')),
      catching('hear1', on(kind, 'a')),
      catching('hear2', on(kind, 'a')),
    );
  const later = (kind) => model('start>say>hear>A', throwing('say', on(kind, 'a')), catching('hear', on(kind, 'a')));
  const link = tag('linkEventDefinition', { name: 'on' });
  flows([
    ['a signal reaches all', both('signal'), 'A B'],
    ['a message reaches one', both('message'), 'A waits'],
    ['a message is kept', later('message'), 'A'],
    ['a signal that the run throws is not', later('signal'), 'waits'],
    [
      'a signal interrupts a sub-process',
      model(
        'start>S>A; heard>B',
        sub('S', 'start2>stop', ending('stop', on('signal', 'a'))),
        boundary('heard', 'S', on('signal', 'a')),
      ),
      'B',
    ],
    [
      'pools exchange messages',
      m.definitions(
        m.pool(
          'buyer',
          'start>order>wait>B',
          tag('sendTask', { id: 'order', messageRef: 'message-a' }),
          tag('receiveTask', { id: 'wait', messageRef: 'message-b' }),
        ),
        m.pool(
          'seller',
          'asked>A>answer',
          tag('startEvent', { id: 'asked' }, on('message', 'a')),
          ending('answer', on('message', 'b')),
        ),
      ),
      'A B@2',
      {},
      { A: 2 },
    ],
    [
      'starting the run stands for its message',
      model('go>A', tag('startEvent', { id: 'go' }, on('message', 'a'))),
      'A',
    ],
    ['a link jumps', model('start>A>out; in>B', throwing('out', link), catching('in', link)), 'A B'],
    [
      'a condition fires when it turns true',
      model(
        'start>and; and>A>Count; and>met>B',
        count,
        catching('met', tag('conditionalEventDefinition', {}, m.formal('condition', 'n = 1'))),
      ),
      'A B@3',
      { n: 0 },
      { A: 3 },
    ],
  ]);

  test('a message from outside sets variables, each time that it comes', async () => {
    const run = m.runWith({ A: 9 });
    await run.start(
      model(
        'start>A; note>B',
        boundary('note', 'A', on('message', 'a'), false),
        handler('h', on('signal', 'b'), true, 'C'),
      ),
    );
    await run.send('a', { n: 1 });
    await run.send('a', 2);
    expect(await run.send('b')).toMatchObject({ output: { n: 1, a: 2 } });
    expect(run.trace()).toBe('A B B C');
  });

  test('messages that come early are all kept, though a gateway takes only one', async () => {
    const run = m.runWith({ A: 1 });
    const events = [
      catching('one', on('message', 'a')),
      catching('two', on('message', 'b')),
      catching('then', on('message', 'b')),
    ];
    await run.start(model('start>A>race; race>one>B>then>C; race>two', ...events));
    await run.send('a');
    await run.send('b');
    await run.pass(2000);
    expect(run.trace()).toBe('A B@1 C@1');
  });

  test('a correlation key selects the instance', async () => {
    const message = tag(
      'message',
      { id: 'paid', name: 'paid' },
      m.extensions(tag('zeebe:subscription', { correlationKey: '=order' })),
    );
    const loop = m.each({
      inputCollection: '=[7, 8]',
      inputElement: 'order',
      outputCollection: 'sums',
      outputElement: '=sum',
    });
    const run = m.runWith();
    await run.start(
      m.definitions(
        message,
        m.pool('main', 'start>wait', tag('receiveTask', { id: 'wait', messageRef: 'paid' }, loop)),
      ),
    );
    await run.send('paid', { correlationKey: '8', sum: 80 });
    expect((await run.send('paid', { correlationKey: 7, sum: 70 })).output).toEqual({ sums: [70, 80] });
  });
});

describe('compensation', () => {
  const undo = (activityRef) => throwing('undo', tag('compensateEventDefinition', { activityRef }));
  const pair = [m.undoneBy('A', 'UndoA'), m.undoneBy('B', 'UndoB')];
  flows([
    [
      'runs backwards, and the thrower waits',
      model('start>A>B>undo>C', undo(), ...pair),
      'A B UndoB UndoA@2 C@2',
      {},
      { UndoB: 2 },
    ],
    ['of one activity', model('start>A>B>undo', undo('A'), ...pair), 'A B UndoA'],
    [
      'leaves out what failed',
      model('start>A>B; oops>undo', undo(), boundary('oops', 'B', on('error')), ...pair),
      'A B UndoA',
      {},
      { B: fails('x') },
    ],
    [
      'reaches into a sub-process, once',
      model('start>S>undo>again', undo(), ending('again', on('compensate')), sub('S', 'start2>A>B', ...pair)),
      'A B UndoB UndoA',
    ],
    [
      'from an event sub-process',
      model(
        'start>A>C',
        m.undoneBy('A', 'UndoA'),
        handler('h', on('error'), true, 'stop').replace(service('stop'), ending('stop', on('compensate'))),
      ),
      'A C UndoA',
      {},
      { C: fails('x') },
    ],
    [
      'starts an event sub-process',
      model('start>S>undo', undo(), sub('S', 'start2>A', handler('h', on('compensate'), true, 'B'))),
      'A B',
    ],
    [
      'follows the cancelling of a transaction',
      model(
        'start>T>C; off>D',
        tag('transaction', { id: 'T' }, m.body('start2>A>stop', ending('stop', on('cancel')), pair[0])),
        boundary('off', 'T', on('cancel')),
      ),
      'A UndoA D',
    ],
  ]);

  test("sees each instance's own input and result", async () => {
    const run = m.runWith({ A: ({ item }) => ({ receipt: item * 2 }) });
    const loop = m.each({ inputCollection: '=[1, 2]', inputElement: 'item' }, { isSequential: true });
    await run.finish(model('start>A>undo', undo(), service('A', { loop }), pair[0]));
    expect(run.calls.slice(2).map(({ input }) => input)).toMatchObject([
      { item: 2, receipt: 4 },
      { item: 1, receipt: 2 },
    ]);
  });
});

describe('loops', () => {
  const repeat = (values, condition) =>
    model(
      'start>A>B',
      service('A', { loop: tag('standardLoopCharacteristics', values, m.formal('loopCondition', condition)) }),
    );
  const items = (options, ...more) =>
    model(
      'start>A>B',
      service('A', { loop: m.each({ inputCollection: '=items', inputElement: 'item' }, options) }),
      ...more,
    );
  const slow = { A: ({ item }, pause) => pause(item) };
  flows([
    ['tested after', repeat({}, 'false'), 'A B'],
    ['tested before', repeat({ testBefore: true }, 'false'), 'B'],
    ['with a counter', repeat({}, 'loopCounter < 3'), 'A A A B'],
    ['with a maximum', repeat({ loopMaximum: 2 }, 'true'), 'A A B'],
    ['parallel instances', items(), 'A A A B@3', { items: [3, 1, 2] }, slow],
    ['sequential instances', items({ isSequential: true }), 'A A@3 A@4 B@6', { items: [3, 1, 2] }, slow],
    ['no instances', items(), 'B', { items: [] }],
    ['no list', items(), '!Packrun.ExpressionFailed', { items: 'x' }],
    [
      'a completion condition cancels the rest',
      items({ completion: 'numberOfCompletedInstances = 2' }),
      'A A A B@2',
      { items: [3, 1, 2] },
      slow,
    ],
    [
      'a completion condition starts no more',
      items({ isSequential: true, completion: 'item = 1' }),
      'A A@3 B@4',
      { items: [3, 1, 2] },
      slow,
    ],
    [
      'a boundary event interrupts all instances',
      items({}, boundary('late', 'A', timer('PT1S'))),
      'A A',
      { items: [3, 2] },
      slow,
    ],
  ]);

  test('results are gathered in order, from sub-processes that share no variable', async () => {
    const loop = m.each({
      inputCollection: '=items',
      inputElement: 'item',
      outputCollection: 'all',
      outputElement: '=double',
    });
    const xml = model('start>S', tag('subProcess', { id: 'S' }, loop, m.body('start2>A>B')));
    const fakes = { A: ({ item }) => ({ double: 2 * item }), B: ({ item }, pause) => pause(item) };
    expect((await m.runWith(fakes).finish(xml, { items: [3, 1, 2] })).output).toEqual({
      items: [3, 1, 2],
      all: [6, 2, 4],
    });
  });

  test('an endless loop stops at the budget', async () => {
    const outcome = await m
      .runWith({}, { transitionBudget: 100 })
      .finish(model('start>xor>Count>xor', count), { n: 0 });
    expect(outcome.error.name).toBe('Packrun.BudgetExceeded');
  });
});
