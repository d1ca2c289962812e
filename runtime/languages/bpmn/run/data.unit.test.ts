import { describe, expect, test } from 'vitest';
import * as m from '../fixtures/models.ts';
import { boundary, catching, fails, model, on, runWith, script, service, tag, timer } from '../fixtures/models.ts';

const fields = (properties) => ({ type: 'object', properties, required: [] });
const manifests = {
  A: {
    input: fields({ id: {}, name: { 'x-name': 'elementName' } }),
    output: fields({ name: { 'x-name': 'elementName' }, size: {} }),
  },
};

describe('binding', () => {
  const fakes = { A: () => ({ name: 'new', size: 3 }) };
  async function run(task, input) {
    const running = runWith(fakes, { manifests });
    const { output } = await running.finish(model('start>A', task), input);
    return [running.calls[0].input, output];
  }

  test("goes by a parameter's name", async () => {
    expect(await run(service('A'), { id: 1, elementName: 'old', other: true })).toEqual([
      { id: 1, name: 'old' },
      { id: 1, elementName: 'new', other: true, size: 3 },
    ]);
  });

  test('gives an object to a text field as JSON, unless it holds a secret', async () => {
    const text = { type: 'string' };
    const running = runWith(
      {},
      { manifests: { A: { input: fields({ plain: text, held: text, any: {} }), output: fields({}) } } },
    );
    const input = { plain: { id: 1 }, held: { key: { $secret: 'db' } }, any: { id: 2 } };
    await running.finish(model('start>A'), input);
    expect(running.calls[0].input).toEqual({ ...input, plain: '{"id":1}' });
  });

  test('an explicit mapping wins, and only mapped results are kept', async () => {
    const task = service('A', {
      inputs: { id: '=order.id + 1', name: 'plain text' },
      outputs: { 'order.size': '=size' },
    });
    expect(await run(task, { order: { id: 1 } })).toEqual([
      { id: 2, name: 'plain text' },
      { order: { id: 1, size: 3 } },
    ]);
  });

  test("Camunda 7's topics and parameters are understood", async () => {
    const parameters = tag(
      'camunda:inputOutput',
      {},
      tag('camunda:inputParameter', { name: 'id' }, "${kind == 'a' &amp;&amp; !done}"),
      tag('camunda:outputParameter', { name: 'got' }, '${size}'),
    );
    const task = tag(
      'serviceTask',
      { id: 'A', 'camunda:type': 'external', 'camunda:topic': 'A' },
      m.extensions(parameters),
    );
    expect(await run(task, { kind: 'a', done: false })).toEqual([{ id: true }, { kind: 'a', done: false, got: 3 }]);
  });

  test('a task type can name a command', async () => {
    const running = runWith();
    await running.finish(
      model('start>A', service('A', { type: 'packrun:variable:put:counts', inputs: { value: '=n' } })),
      { n: 4 },
    );
    expect(running.calls).toMatchObject([{ type: 'variable.put', input: { name: 'counts', value: 4 } }]);
  });

  test('a user task carries its assignment', async () => {
    const assignment = tag('zeebe:assignmentDefinition', { assignee: '=owner', candidateGroups: 'ops, qa' });
    const running = runWith();
    await running.finish(
      model(
        'start>U>M',
        tag('userTask', { id: 'U', name: 'Sign off' }, m.extensions(assignment)),
        tag('manualTask', { id: 'M' }),
      ),
      { owner: 'ada' },
    );
    expect(running.calls).toMatchObject([
      { type: 'tasks.Confirm', input: { task: { title: 'Sign off', assignee: 'ada', groups: ['ops', 'qa'] } } },
    ]);
  });
});

describe('a call activity', () => {
  const call = (processId, flags, ...more) =>
    tag('callActivity', { id: 'Call' }, m.extensions(tag('zeebe:calledElement', { processId, ...flags }), ...more));

  test('starts an installed definition with the variables, and takes its output', async () => {
    const run = runWith({ other: ({ n }) => ({ twice: 2 * n }) });
    expect((await run.finish(model('start>Call', call('other')), { n: 2 })).output).toEqual({ n: 2, twice: 4 });
  });

  test('gives a process of the same file variables of its own', async () => {
    const flags = { propagateAllParentVariables: false, propagateAllChildVariables: false };
    const xml = m.definitions(
      m.pool('main', 'start>Call', call('inner', flags, m.mappings({ given: '=n' }, { seen: '=view' }))),
      m.pool('inner', 'start2>S>T', script('S', 'view', '=[given, n]'), script('T', 'n', '=9')),
    );
    expect((await runWith().finish(xml, { n: 2 })).output).toEqual({ n: 2, seen: [2, null] });
  });

  test('that calls itself stops', async () => {
    expect(await m.traceOf(model('start>Call', call('main')))).toBe('!Packrun.CannotStart');
  });
});

describe('FEEL', () => {
  async function valueOf(expression, input = {}) {
    const outcome = await runWith({}, { expressionBudget: 100_000 }).finish(
      model('start>S', script('S', 'value', expression)),
      input,
    );
    return outcome.error?.name ?? outcome.output.value;
  }

  test.each([
    ['=today() + duration("P1M")', {}, '2030-02-01'],
    ['=for i in 3..1, j in [10] return i * j', {}, [30, 20, 10]],
    ['=items[item > 1][1]', { items: [1, 2, 3] }, 2],
    ['=some x in items satisfies x.ok', { items: [{ ok: true }] }, true],
    ['=items.id', { items: [{ id: 1 }] }, [1]],
    ['=unit price * 2', { 'unit price': 4 }, 8],
    ['=a < b', { a: 'x', b: 'y' }, true],
    ['=a = 1', { a: '1' }, null],
    ['=a.constructor', { a: {} }, null],
    ['=[replace("ab", "(a)", "$1$1"), split("a, b", ", *"), matches("A", "a", "i")]', {}, ['aab', ['a', 'b'], true]],
    ['=matches(text, "^(a+)+$")', { text: `${'a'.repeat(5000)}!` }, false],
    ['=for i in 1..1000000000 return i', {}, 'Packrun.ExpressionBudgetExceeded'],
    [
      '=for i in 1..60 return if i = 1 then [1] else concatenate(partial[-1], partial[-1])',
      {},
      'Packrun.ExpressionBudgetExceeded',
    ],
    [
      '={ f: function(g, n) if n = 0 then 1 else g(g, n - 1) + g(g, n - 1), r: f(f, 40) }.r',
      {},
      'Packrun.ExpressionBudgetExceeded',
    ],
  ])('%s', async (expression, input, expected) => {
    expect(await valueOf(expression, input)).toEqual(expected);
  });
});

describe('control', () => {
  const xml = model(
    'start>A>and; and>B>C; and>t>D; and>m>E',
    catching('t', timer('PT9S')),
    catching('m', on('message', 'a')),
  );
  async function failed() {
    const run = runWith({ B: ({ fixed }) => fixed || fails('Broken')() });
    expect((await run.start(xml)).error.name).toBe('Broken');
    await run.pass(0);
    return run;
  }
  async function rest(run) {
    await run.send('a');
    return [(await run.pass(20_000)).status, run.trace()];
  }

  test('a restart repeats the failed task with corrected variables, and the other tokens wait on', async () => {
    const run = await failed();
    await run.control({ type: 'restart', variables: { fixed: true } });
    expect(await rest(run)).toEqual(['succeeded', 'A B B C E D@9']);
  });

  test('a restart from an element moves the token that failed', async () => {
    const run = await failed();
    await run.control({ type: 'restart', from: 'C' });
    expect(await rest(run)).toEqual(['succeeded', 'A B C E D@9']);
  });

  test('a skip goes on with the given output', async () => {
    const run = await failed();
    await run.control({ type: 'skip', output: { given: 1 } });
    await run.control({ type: 'skip', step: 't' });
    expect(await run.send('a')).toMatchObject({ output: { given: 1 } });
    expect(run.trace()).toBe('A B C D E');
  });

  test('a gateway that failed decides again', async () => {
    const run = runWith();
    await run.start(model('start>xor; xor>A ? n = 1'), { n: 0 });
    await expect(run.control({ type: 'skip' })).rejects.toThrow('cannot be skipped');
    expect((await run.control({ type: 'restart', variables: { n: 1 } })).status).toBe('succeeded');
  });

  test('a newer model must keep the elements at which the run stands', async () => {
    const run = await failed();
    await expect(run.control({ type: 'restart', plan: run.add(model('start>A>B')) })).rejects.toThrow('stands at "t"');
    await expect(run.control({ type: 'restart', from: 'Z' })).rejects.toThrow('no element "Z"');
    await run.control({ type: 'restart', plan: run.add(xml.replace('type="B"', 'type="Better"')) });
    expect(await rest(run)).toEqual(['succeeded', 'A B Better C E D@9']);
  });

  test('a caught error is the variable "error"', async () => {
    const outcome = await runWith({ A: fails('Broken') }).finish(model('start>A', boundary('oops', 'A', on('error'))));
    expect(outcome.output).toEqual({ error: { name: 'Broken', message: '' } });
  });
});
