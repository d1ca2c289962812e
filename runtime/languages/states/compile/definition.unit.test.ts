import { describe, expect, test } from 'vitest';
import { chain, jsonata, map, parallel, pass, task } from '../fixtures/runs.ts';
import { statesLanguage } from '../index.ts';

const compile = (text, file = 'flow.asl.json') => statesLanguage.compile({ name: 'flow', file, text });
const found = (definition) =>
  compile(JSON.stringify(definition)).diagnostics.map(
    ({ severity, code, message }) => `${severity} ${code}: ${message}`,
  );
const one = (state) => chain({ A: state });
const choice = (rule) => chain({ A: { Type: 'Choice', Choices: [{ ...rule, Next: 'B' }] }, B: pass() });

describe('a file', () => {
  test.each([
    ['json', '{\n  "StartAt": "A"\n  "States": {}\n}', 3, 3, 'comma expected'],
    ['json', '{\r\n"a": 1,\r\n}', 3, 1, 'remove the comma'],
    ['json', '// hi\n{}', 1, 1, 'no comments'],
    ['yaml', '```yaml\na: 1\n```', 1, 1, 'code fence'],
    ['yaml', 'a: 1\rb: 2\ra: 3', 3, 1, 'given twice'],
    ['json', '{"States": {"A": 1, "A": 2}}', 1, 21, '"A" is given twice'],
    ['json', '{"a": 1e999}', 1, 7, 'cannot hold'],
    ['json', ' \n', 1, 1, 'empty'],
    ['json', '['.repeat(100_000), 1, 1, 'nested'],
    ['yaml', 'StartAt: A\nStates:\n\tA: 1\n', 3, 1, 'not valid YAML'],
    ['yaml', 'a: 1\nb: *nothing\n', 2, 4, 'No anchor'],
    ['yaml', 'a: &loop [*loop]\n', 1, 10, 'nested'],
    ['yaml', 'a: !Sub x\n', 1, 4, '!Sub'],
    ['yaml', 'a: 1\n---\nb: 2\n', 2, 1, 'one definition'],
    ['yaml', 'Output: {% $x %}\n', 1, 10, 'in quotes'],
  ])('broken %s names line and column: %#', (suffix, text, line, column, reason) => {
    expect(compile(text, `flow.asl.${suffix}`)).toEqual({
      diagnostics: [
        {
          object: 'flow',
          file: `flow.asl.${suffix}`,
          line,
          column,
          severity: 'error',
          code: 'syntax',
          message: expect.stringContaining(reason),
        },
      ],
    });
  });

  test('aliases cannot stand for billions of values', () => {
    const lines = Array.from(
      { length: 12 },
      (_, at) => `a${at + 1}: &a${at + 1} [${Array(9).fill(`*a${at}`).join(', ')}]`,
    );
    expect(compile(['a0: &a0 x', ...lines].join('\n'), 'flow.asl.yaml').diagnostics[0].message).toContain('Aliases');
  });

  test('YAML takes a byte-order mark, anchors and merges, and leaves timestamps and "no" as text', () => {
    const text = `\uFEFFStartAt: A
States:
  A: &wait { Type: Wait, Timestamp: 2030-01-01T00:00:00Z, Next: no }
  no: { <<: *wait, Next: C }
  C: { Type: Succeed }`;
    const { program, diagnostics } = compile(text, 'flow.asl.yaml');
    expect(diagnostics).toEqual([]);
    expect(program.document.value.States.no).toEqual({ Type: 'Wait', Timestamp: '2030-01-01T00:00:00Z', Next: 'C' });
  });

  test('every fault is reported, at its place and in order', () => {
    const text =
      'StartAt: A\nStates:\n  A:\n    Type: Pass\n    Next: Bee\n    ResultPth: $.a\n  Be:\n    Type: Sucseed\n';
    expect(
      compile(text, 'flow.asl.yaml').diagnostics.map(({ line, column, message }) => [
        line,
        column,
        /mean "(\w+)"/.exec(message)[1],
      ]),
    ).toEqual([
      [5, 11, 'Be'],
      [6, 5, 'ResultPath'],
      [8, 11, 'Succeed'],
    ]);
  });
});

function reading(ReaderConfig, rest = {}) {
  const ItemReader = { Resource: 'arn:aws:states:::s3:getObject', ReaderConfig, Parameters: { Bucket: 'b', Key: 'k' } };
  return one(map({ B: pass() }, { ItemReader, ...rest }));
}

test.each([
  ['error unreachable-state', chain({ A: pass({ End: true }), B: pass() })],
  ['error no-end', one(pass({ Next: 'A' }))],
  ['error unknown-state', chain({ A: parallel([{ B: pass({ Next: 'C' }) }]), C: pass() })],
  ['error unknown-state.*encoded differently', chain({ A: pass({ Next: 'Größe'.normalize('NFD') }), Größe: pass() })],
  ['error wrong-type: QueryLanguage', chain({ A: pass({ Output: 1 }) }, { QueryLanguage: 'jsonata' })],
  ['error invalid-expression.*no-break space', jsonata({ A: pass({ Output: '{% 1\u00A0+ 1 %}' }) })],
  ['error duplicate-state', one(map({ A: pass() }))],
  ['error invalid-name', chain({ ['n'.repeat(81)]: pass() })],
  ['error missing-field: Next', { StartAt: 'A', States: { A: pass() } }],
  ['error missing-field: Seconds', one({ Type: 'Wait' })],
  [
    'error missing-field: FunctionName',
    one({ Type: 'Task', Resource: 'arn:aws:states:::lambda:invoke', Parameters: {} }),
  ],
  ['error conflicting-fields', one({ Type: 'Wait', Seconds: 1, TimestampPath: '$' })],
  ['error conflicting-fields', one(pass({ Parameters: { a: 1, 'a.$': '$' } }))],
  ['error conflicting-fields', choice({ Variable: '$', IsNull: true, IsString: true })],
  ['error wrong-type: NumericEquals', choice({ Variable: '$', NumericEquals: '1' })],
  ['error wrong-type: BackoffRate', one(task('X', { Retry: [{ ErrorEquals: ['E'], BackoffRate: 0.5 }] }))],
  ['error misplaced-wildcard', one(task('X', { Retry: [{ ErrorEquals: ['States.ALL'] }, { ErrorEquals: ['E'] }] }))],
  ['error unknown-field.*in JSONata, use Arguments', jsonata({ A: task('X', { Parameters: {} }) })],
  ['error unknown-field.*needs "QueryLanguage"', one(pass({ Output: 1 }))],
  ['warning constant-text', jsonata({ A: pass({ Output: { 'a.$': '$.a' } }) })],
  ['error invalid-expression.*character 5', one(pass({ InputPath: '$.a[x]' }))],
  ['error invalid-expression.*one place', one(pass({ ResultPath: '$.a[*]' }))],
  ['error invalid-expression.*nearest is States.Format', one(pass({ Parameters: { 'a.$': "States.Formt('')" } }))],
  ['warning failing-call.*2 {} for 1', one(pass({ Parameters: { 'a.$': "States.Format('{}{}', 1)" } }))],
  ['error invalid-expression.*levels deep', one(pass({ Parameters: { 'a.$': 'States.Array('.repeat(9999) } }))],
  ['error invalid-expression', jsonata({ A: pass({ Output: '{% 1 + %}' }) })],
  ['warning constant-text.*line break', jsonata({ A: pass({ Output: '{% 1 %}\n' }) })],
  ['warning constant-text', jsonata({ A: { Type: 'Fail', Cause: ' {% 1 %}' } })],
  ['error invalid-expression.*must end', jsonata({ A: pass({ Output: '{% 1' }) })],
  ['error invalid-expression.*no "result"', jsonata({ A: task('X', { Arguments: '{% $states.result %}' }) })],
  ['error invalid-expression.*bare name', jsonata({ A: pass({ Output: '{% $count(order.items) %}' }) })],
  ['error invalid-expression.*bare name', jsonata({ A: pass({ Output: "{% {'a': $.order} %}" }) })],
  ['error invalid-variable', one(pass({ Assign: { states: 1 } }))],
  ['error outer-variable', one(map({ B: pass({ Assign: { n: 1 } }) }, { Assign: { n: 2 } }))],
  ['error invalid-resource', one({ Type: 'Task', Resource: 'packrun:acton:X' })],
  ['error invalid-resource', one({ Type: 'Task', Resource: 'packrun:signal:x.waitForTaskToken' })],
  ['unsupported unsupported-resource', one({ Type: 'Task', Resource: 'arn:aws:states:::eks:call' })],
  ['unsupported unsupported-field.*Parquet', reading({ InputType: 'PARQUET' })],
  ['error missing-field: CSVHeaders', reading({ InputType: 'CSV', CSVHeaderLocation: 'GIVEN' })],
  ['warning idle-field', reading({ InputType: 'JSON' }, { ItemsPath: '$.rows' })],
  ['error missing-field: Resource or WriterConfig', one(map({ B: pass() }, { ResultWriter: {} }))],
  ['unsupported unsupported-field', one(task('X', { Credentials: { RoleArn: 'arn' } }))],
  ['unsupported unsupported-pattern', jsonata({ A: pass({ Output: "{% $contains('a', /(a)\\1/) %}" }) })],
  ['unsupported placeholder', one({ Type: 'Task', Resource: '${FunctionArn}' })],
  ['unsupported placeholder', one({ Type: 'Task', Resource: { 'Fn::GetAtt': ['F', 'Arn'] } })],
  ['warning placeholder.*--set HOME=', one(pass({ Result: 'echo ${HOME}' }))],
  ['unsupported placeholder', one({ Type: 'Wait', Seconds: '${Delay}', Comment: 'not ${this}' })],
])('%s (%#)', (expected, definition) => {
  expect(found(definition)).toEqual([expect.stringMatching(new RegExp(`^${expected.replace('{}', '\\{\\}')}`))]);
});

test('no JSON in any field makes compiling throw', () => {
  const definition = chain({
    A: task('X', {
      Parameters: { 'a.$': '$' },
      Assign: { v: 1 },
      Retry: [{ ErrorEquals: ['E'] }],
      Catch: [{ ErrorEquals: ['E'], Next: 'B' }],
    }),
    B: {
      Type: 'Choice',
      Choices: [{ Not: { And: [{ Variable: '$', StringEqualsPath: '$' }] }, Next: 'C' }],
      Default: 'D',
    },
    C: map({ E: { Type: 'Wait', Seconds: 1 } }, { ItemBatcher: { MaxItemsPerBatch: 1 }, ItemsPath: '$' }),
    D: parallel([{ F: { Type: 'Fail', Error: 'E' } }]),
  });
  const holders = [definition];
  let refused = 0;
  for (const holder of holders) {
    for (const [key, original] of Object.entries(holder)) {
      if (typeof original === 'object') holders.push(original);
      for (const junk of [undefined, null, -1, '', [], [[]], {}, { constructor: 1 }]) {
        holder[key] = junk;
        if (!compile(JSON.stringify(definition)).program) refused++;
      }
      holder[key] = original;
    }
  }
  expect(refused).toBeGreaterThan(holders.length);
});

test('lists each action once, however deeply nested', () => {
  const { program } = compile(
    JSON.stringify(chain({ A: task('X'), B: map({ C: task('Y.waitForTaskToken'), D: task('X') }) })),
  );
  expect(statesLanguage.actionsOf(program)).toEqual(['X', 'Y']);
});

test("a branch may assign a name that only its state's catcher assigns outside", () => {
  const Catch = [{ ErrorEquals: ['States.ALL'], Assign: { n: 2 }, Next: 'C' }];
  const text = JSON.stringify(chain({ A: map({ B: pass({ Assign: { n: 1 } }) }, { Catch }), C: pass({}) }));
  expect(compile(text).diagnostics).toEqual([]);
});
