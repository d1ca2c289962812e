import { describe, expect, test } from 'vitest';
import { chain, jsonata, map, parallel, pass, task } from '../fixtures/runs.ts';
import { statesLanguage } from '../index.ts';

const text = { type: 'string' };
const password = { type: 'string', 'x-password': true };
const fields = (properties, required = []) => ({ type: 'object', properties, required, additionalProperties: false });

const ACTIONS = {
  Greet: {
    input: fields(
      {
        name: text,
        times: { type: 'integer' },
        tone: { enum: ['warm'] },
        nick: { ...text, deprecated: true },
        to: fields({ city: text }, ['city']),
      },
      ['name'],
    ),
    output: fields({
      greeting: text,
      length: { type: 'integer' },
      people: { type: 'array', items: fields({ name: text }) },
      extra: {},
    }),
  },
  Login: { input: fields({ key: password }, ['key']), output: fields({ token: password, user: text }) },
  Old: { input: fields({}), output: fields({}), deprecated: 'Use Greet.' },
};

function diagnose(source) {
  const { program, diagnostics } = statesLanguage.compile({ name: 'flow', ...source });
  if (!program) return diagnostics;
  return statesLanguage.check(program, {
    findAction: (name) => (name in ACTIONS ? { className: name, ...ACTIONS[name] } : `There is no action "${name}".`),
    hasDefinition: (name) => name === 'child',
  });
}

const found = (definition) =>
  diagnose({ file: 'flow.asl.json', text: JSON.stringify(definition) }).map(
    ({ severity, code, message }) => `${severity} ${code}: ${message}`,
  );

const greet = (Parameters, rest) => task('Greet', { Parameters, ...rest });
const first = greet({ name: 'Ada' }, { ResultPath: '$.first' });
const ask = (rule, Next, Default) => ({ Type: 'Choice', Choices: [{ ...rule, Next }], Default });
const isOn = (Variable) => ({ Variable, BooleanEquals: true });
const afterFirst = (state) => chain({ First: first, Use: state });

/** Sets `$name` only if the input says so. */
const sometimes = (rest) =>
  chain({ Ask: ask(isOn('$.on'), 'Set', Object.keys(rest)[0]), Set: pass({ Assign: { name: 'Ada' } }), ...rest });
const useName = greet({ 'name.$': '$name' }, { End: true });

describe('check finds', () => {
  test.each([
    ['error unknown-action', chain({ A: task('Nope') })],
    ['error unknown-definition', chain({ A: { Type: 'Task', Resource: 'packrun:run:nope' } })],
    ['warning deprecated: Old is deprecated. Use Greet', chain({ A: task('Old') })],
    ['warning deprecated.*"nick"', chain({ A: greet({ name: 'a', nick: 'b' }) })],
    ['error missing-input.*"name"', chain({ A: greet({}) })],
    ['error missing-input.*"name"', chain({ A: greet({ name: null }) })],
    ['error missing-input.*"to.city"', chain({ A: greet({ name: 'a', to: {} }) })],
    ['error unknown-input.*Did you mean "times"', chain({ A: greet({ name: 'a', 'tims.$': '$.n' }) })],
    ['error wrong-input-type.*an integer', chain({ A: greet({ name: 'a', times: 'abc' }) })],
    ['error wrong-input-type.*one of "warm"', chain({ A: greet({ name: 'a', tone: 'cold' }) })],
    ['error wrong-input-type.*gets an array', afterFirst(greet({ 'name.$': '$.first.people' }))],
    ['warning wrong-input-type.*gets a string', afterFirst(greet({ name: 'a', 'times.$': '$.first.greeting' }))],
    ['error unknown-output.*Did you mean "greeting"', afterFirst(pass({ InputPath: '$.first.greting' }))],
    ['error unknown-output', afterFirst(pass({ InputPath: '$.first.peple[*].name' }))],
    [
      'error unknown-output',
      chain({ A: greet({ name: 'a' }, { ResultSelector: { 'a.$': "States.Format('{}', $.greting)" } }) }),
    ],
    ['error unknown-output', chain({ First: first, Ask: ask(isOn('$.first.lenght'), 'B', 'B'), B: pass() })],
    [
      'error unknown-output',
      chain({ Both: parallel([{ First: first }]), Use: pass({ InputPath: '$[0].first.greting' }) }),
    ],
    ['error unknown-output', jsonata({ A: task('Greet', { Output: '{% $states.result.greting %}' }) })],
    [
      'warning unknown-output',
      jsonata({
        A: task('Greet', { Assign: { r: '{% $states.result %}' } }),
        B: pass({ Output: "{% 'a' & $r.greting %}" }),
      }),
    ],
    [
      'error missing-value.*Did you mean "name"',
      afterFirst(map({ B: greet({ 'name.$': '$.nam' }) }, { ItemsPath: '$.first.people' })),
    ],
    ['warning missing-value', chain({ A: pass({ Result: { a: 1 } }), B: pass({ InputPath: '$.b' }) })],
    ['error missing-value.*by way of "Ask" and then "Use"', sometimes({ Use: useName })],
    ['warning missing-value', sometimes({ Again: ask(isOn('$.other'), 'Use', 'Done'), Use: useName, Done: pass() })],
    [
      'error missing-value.*the Catch of "First"',
      chain({
        First: { ...first, Catch: [{ ErrorEquals: ['States.ALL'], Next: 'Use' }] },
        Use: greet({ 'name.$': '$.first.greeting' }),
      }),
    ],
    [
      'error missing-input.*by way of',
      chain({
        Ask: ask(isOn('$.on'), 'A', 'B'),
        A: pass({ Result: { name: 'a' }, Next: 'Use' }),
        B: pass({ Result: {} }),
        Use: task('Greet'),
      }),
    ],
    ['warning plain-password', chain({ A: task('Login') })],
    ['warning plain-password', chain({ A: task('Login', { Parameters: { key: 'hunter2' } }) })],
    ['warning plain-password', jsonata({ A: task('Login', { Arguments: { key: '{% $states.input.key %}' } }) })],
  ])('%s (%#)', (expected, definition) => {
    expect(found(definition)).toEqual([expect.stringMatching(new RegExp(`^${expected}`))]);
  });

  test('the line and column of the value at fault', () => {
    const text = `StartAt: A
States:
  A:
    Type: Task
    Resource: packrun:action:Greet
    Parameters:
      name: Ada
      times: 1.5
      tims: 2
    End: true`;
    expect(diagnose({ file: 'flow.asl.yaml', text }).map(({ line, column }) => [line, column])).toEqual([
      [8, 14],
      [9, 7],
    ]);
  });
});

describe('check says nothing about', () => {
  const doubling = Object.fromEntries(
    Array.from({ length: 40 }, (_, at) => [`P${at}`, pass({ Parameters: { 'a.$': '$', 'b.$': '$' } })]),
  );
  const forking = Object.fromEntries(
    Array.from({ length: 40 }, (_, at) => [
      [`C${at}`, ask(isOn(`$.c${at}`), `S${at}`, `C${at + 1}`)],
      [`S${at}`, pass({ Result: 1, ResultPath: `$.s${at}` })],
    ]).flat(),
  );

  test.each([
    ["the run's input", chain({ A: task('Greet') })],
    ['values that convert', afterFirst(greet({ 'name.$': '$.first.length', times: '5' }))],
    ['an output of any JSON', afterFirst(greet({ 'name.$': '$.first.extra.deep[0]' }))],
    ["a child run's output", chain({ A: { Type: 'Task', Resource: 'packrun:run:child' }, B: task('Login') })],
    ["a token's answer", chain({ A: task('Greet.waitForTaskToken', { OutputPath: '$.approved' }) })],
    [
      'a password from a password',
      chain({
        A: { Type: 'Task', Resource: 'packrun:signal:key' },
        B: task('Login'),
        C: task('Login', { Parameters: { 'key.$': '$.token' } }),
      }),
    ],
    ['a placeholder', chain({ A: greet({ name: 'a', times: '${Times}' }) })],
    [
      'a use that IsPresent guards',
      sometimes({ Guard: ask({ Variable: '$name', IsPresent: true }, 'Use', 'Done'), Use: useName, Done: pass() }),
    ],
    [
      'a use behind the same question',
      sometimes({ Guard: ask(isOn('$.on'), 'Use', 'Done'), Use: useName, Done: pass() }),
    ],
    [
      'a use that $exists guards',
      sometimes({
        Guard: { ...ask({ Condition: '{% $exists($name) %}' }, 'Use', 'Done'), QueryLanguage: 'JSONata' },
        Use: useName,
        Done: pass(),
      }),
    ],
    [
      'a value that a loop sets before it ends',
      jsonata({
        Init: pass({ Assign: { n: 0 } }),
        Ask: ask({ Condition: '{% $n < 3 %}' }, 'Body', 'Use'),
        Body: pass({ Assign: { n: '{% $n + 1 %}', name: 'Ada' }, Next: 'Ask' }),
        Use: task('Greet', { Arguments: { name: '{% $name %}' } }),
      }),
    ],
    ['a JSONata name over an array', jsonata({ A: task('Greet', { Output: '{% $states.result.people.name %}' }) })],
    ['data that doubles with each state', chain(doubling)],
    [
      'more paths than could be followed',
      chain({ ...forking, C40: task('Greet', { Parameters: { 'name.$': '$.name' } }) }),
    ],
  ])('%s', (_title, definition) => {
    expect(found(definition)).toEqual([]);
  });
});
