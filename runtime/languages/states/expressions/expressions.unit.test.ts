import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { chain, jsonata, pass, resultOf, SECRET } from '../fixtures/runs.ts';
import { Query } from './jsonata.ts';

async function computed(text, input = {}, settings = {}) {
  const result = await resultOf(chain({ A: pass({ Parameters: { 'v.$': text } }) }), input, {}, settings);
  return 'v' in result ? result.v : result;
}

const queried = (text, input = {}, settings = {}) =>
  resultOf(jsonata({ A: pass({ Output: `{% ${text} %}` }) }), input, {}, settings);

describe('paths', () => {
  const books = [
    { title: 'Ash', price: 5, tags: ['old'] },
    { title: 'Birch', price: 12, isbn: null, tags: [] },
    { title: 'Cedar', price: 20, isbn: 'x', tags: ['new', 'big'] },
  ];
  const data = { books, limit: 12, 'a.b': 1, 'two words': 2, 'with-dash': 3 };

  test.each([
    ['$.books[-1].title', 'Cedar'],
    ['$.books.[0].title', 'Ash'],
    ['$.books[(@.length-1)].price', 20],
    ['$.books.length()', 3],
    ["$['a.b']", 1],
    ['$.a\\.b', 1],
    ['$.two words', 2],
    ['$.with-dash', 3],
    ['$.books[0,2].price', [5, 20]],
    ['$.books[-2:].price', [12, 20]],
    ['$..price', [5, 12, 20]],
    ['$..[?(@.price == 5)].title', ['Ash']],
    ['$.books[*].tags[*]', ['old', 'new', 'big']],
    ["$.books[0]['title','price']", { title: 'Ash', price: 5 }],
    ['$.books[?(@.isbn)].title', ['Birch', 'Cedar']],
    ['$.books[?(!@.isbn)].title', ['Ash']],
    ['$.books[?(@.price <= $.limit)].title', ['Ash', 'Birch']],
    ['$.books[?(@.price>5 && (@.title==Cedar || @.price < 0))].title', ['Cedar']],
    ["$.books[?(@.title in ['Ash', 'Oak'])].price", [5]],
    ['$.books[?(@.title =~ /b.*/i)].price', [12]],
    ['$.books[?(@.tags empty true)].title', ['Birch']],
    ['$.nothing[*]', []],
  ])('%s', async (path, expected) => {
    expect(await computed(path, data)).toEqual(expected);
  });

  test('a path that finds nothing names the state and the nearest key', async () => {
    expect(await computed('$.bokos[0]', data)).toEqual({
      name: 'States.Runtime',
      message: expect.stringMatching(/state "A".*\$\.bokos\[0\].*Did you mean "books"/),
    });
  });

  test('__proto__ and constructor are ordinary keys', async () => {
    expect(await computed('$.constructor')).toMatchObject({ name: 'States.Runtime' });
    const definition = chain({
      A: pass({ Result: 1, ResultPath: '$.__proto__.polluted' }),
      B: pass({ Parameters: { '__proto__.$': '$.__proto__' } }),
    });
    expect(JSON.stringify(await resultOf(definition))).toBe('{"__proto__":{"polluted":1}}');
    expect({}.polluted).toBeUndefined();
  });

  test('ResultPath sets an element, and fails on what is no object', async () => {
    const definition = chain({ A: pass({ Result: 9, ResultPath: '$.list[1].n' }) });
    expect(await resultOf(definition, { list: [0, { m: 1 }] })).toEqual({ list: [0, { m: 1, n: 9 }] });
    expect(await resultOf(definition, 'text')).toMatchObject({ name: 'States.ResultPathMatchFailure' });
  });

  test('a search stops at the expression budget', async () => {
    expect(await computed('$..*..*', data, { expressionBudget: 20 })).toMatchObject({
      name: 'Packrun.ExpressionBudgetExceeded',
    });
  });
});

describe('intrinsic functions', () => {
  test.each([
    ["States.Format('it\\'s \\{\\} {}\\\\', '{}')", "it's {} {}\\"],
    ['States.Format($.template, $.list)', '<[1, 1, 2]>'],
    ['States.ArrayUnique($.objects)', [{ b: 2, a: 1 }]],
    ['States.ArrayRange(3, -1, -2)', [3, 1, -1]],
    ["States.Base64Decode(States.Base64Encode('größe'))", 'größe'],
    ['States.JsonMerge($.left, $.right, true)', { a: { x: 1, y: 2 } }],
    ['States.MathRandom(7, 8)', 7],
    ['States.UUID()', expect.stringMatching(/^[\da-f]{8}-[\da-f]{4}-4/)],
    ['States.ArrayGetItem($.list[?(@ > 1)], 0)', 2],
  ])('%s', async (call, expected) => {
    const objects = [
      { a: 1, b: 2 },
      { b: 2, a: 1 },
    ];
    expect(
      await computed(call, {
        template: '<{}>',
        list: [1, 1, 2],
        objects,
        left: { a: { x: 1 } },
        right: { a: { y: 2 } },
      }),
    ).toEqual(expected);
  });

  test('a seed makes States.MathRandom repeat itself', async () => {
    const [first, again, other] = await computed(
      'States.Array(States.MathRandom(0, 1e9, 1), States.MathRandom(0, 1e9, 1), States.MathRandom(0, 1e9, 2))',
    );
    expect(again).toBe(first);
    expect(other).not.toBe(first);
  });

  test.each([
    ['States.ArrayGetItem($.list, 5)', 'no index 5'],
    ['States.ArrayLength($.text)', 'must be an array, not "{"'],
    ['States.StringToJson($.text)', 'not valid JSON'],
    ['States.ArrayPartition($.list, 0)', 'at least 1'],
    ['States.ArrayRange(1, 2, 0)', 'must not be 0'],
    ["States.Hash('a', $.text)", 'one of MD5'],
  ])('%s fails with its reason', async (call, reason) => {
    expect(await computed(call, { list: [1], text: '{' })).toEqual({
      name: 'States.Runtime',
      message: expect.stringContaining(reason),
    });
  });
});

describe('Choice rules', () => {
  const decide = (rule, input) =>
    resultOf(
      chain({
        Ask: { Type: 'Choice', Choices: [{ ...rule, Next: 'Yes' }], Default: 'No' },
        Yes: pass({ Result: true, End: true }),
        No: pass({ Result: false }),
      }),
      input,
    );

  test.each([
    ['log-*.txt', 'log-1.txt', true],
    ['a*a', 'a', false],
    ['*b*b', 'abab', true],
    ['a\\*', 'a*', true],
    ['a\\*', 'ab', false],
    ['a\\\\*', 'a\\b', true],
    ['a.c', 'abc', false],
    ['*a'.repeat(40) + '*b', 'a'.repeat(5000), false],
  ])('StringMatches %#', async (pattern, text, expected) => {
    expect(await decide({ Variable: '$', StringMatches: pattern }, text)).toBe(expected);
  });

  test('timestamps compare as moments, and 30 February is none', async () => {
    expect(await decide({ Variable: '$', TimestampEquals: '2030-01-01T12:00:00Z' }, '2030-01-01T13:00:00+01:00')).toBe(
      true,
    );
    expect(await decide({ Variable: '$', IsTimestamp: true }, '2030-02-30T00:00:00Z')).toBe(false);
  });

  test('a missing value fails the run unless IsPresent guards it', async () => {
    const test = { Variable: '$.n', NumericEquals: 1 };
    expect(await decide(test, {})).toMatchObject({ name: 'States.Runtime' });
    expect(await decide({ And: [{ Variable: '$.n', IsPresent: true }, test] }, {})).toBe(false);
  });

  test('no match and no Default is States.NoChoiceMatched', async () => {
    const definition = chain({
      Ask: { Type: 'Choice', Choices: [{ Variable: '$', IsNull: true, Next: 'A' }] },
      A: pass(),
    });
    expect(await resultOf(definition)).toMatchObject({ name: 'States.NoChoiceMatched' });
  });

  test('comparing a secret fails instead of being false', async () => {
    expect(await decide({ Variable: '$', StringEquals: 'a' }, SECRET)).toMatchObject({ name: 'Packrun.SealedSecret' });
  });
});

describe('JSONata', () => {
  test.each([
    ['$now()', '2030-01-01T00:00:00.000Z'],
    ['$millis()', Date.parse('2030-01-01T00:00:00Z')],
    ["$fromMillis($toMillis('13:45', '[H]:[m]'))", '2030-01-01T13:45:00.000Z'],
    ['$random(3) = $random(3) and $random() < 1', true],
    ['$length($uuid())', 36],
    ['$sort($shuffle([3, 1, 2]))', [1, 2, 3]],
    ["$hash('', 'MD5')", 'd41d8cd98f00b204e9800998ecf8427e'],
    ["$map(['1', '[2]'], $parse)", [1, [2]]],
    ['$map([1, 2], $string)', ['1', '2']],
    ["$string({'a': 1}, true)", '{\n  "a": 1\n}'],
    ["$replace('a1b22', /(\\d+)/, '<$1>')", 'a<1>b<22>'],
    ["$match('xAb', /a(b)(c)?/i)", { match: 'Ab', index: 1, groups: ['b', null] }],
    ["$split('😀,b', /,/)", ['😀', 'b']],
    ["$contains($pad('', 5000, 'a') & '!', /^(a+)+$/)", false],
    ["$states.input.rows[n > 1].{'m': n}", [{ m: 2 }, { m: 3 }]],
    ['$states.context.State.Name', 'A'],
    ['$states.input.rows.n', [1, 2, 3]],
    ["$distinct([{'a': 1, 'b': 2}, 1, {'b': 2, 'a': 1}, '1', 1])", [{ a: 1, b: 2 }, 1, '1']],
    ['[[$distinct([1, 1])], $count($distinct([1..200000]))]', [[1], 200_000]],
  ])('%s', async (text, expected) => {
    expect(await queried(text, { rows: [{ n: 1 }, { n: 2 }, { n: 3 }] })).toStrictEqual(expected);
  });

  test.each(["1 + 'a'", "{'f': $sum}", "$eval('1')", "$parse('{')", "$error('no')"])(
    '%s is a States.QueryEvaluationError',
    async (text) => {
      expect(await queried(text)).toMatchObject({
        name: 'States.QueryEvaluationError',
        message: expect.stringContaining(text),
      });
    },
  );

  test.each([
    '($f := function($n) { $f($n + 1) }; $f(0))',
    '($f := function($n) { 1 + $f($n) }; $f(0))',
    '$count([1..9000].[1..9000])',
    "$reduce([1..28], function($text, $n) { $text & $text }, 'x')",
    '$range(0, 1e12, 1)',
    "$reduce([1..60], function($tree, $n) { {'a': $tree, 'b': $tree} }, 0)",
  ])('%s stops at the budget', async (text) => {
    expect(await queried(text, {}, { expressionBudget: 10_000 })).toMatchObject({
      name: 'Packrun.ExpressionBudgetExceeded',
    });
  });

  test('a plain reference gives what JSONata itself would', async () => {
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(null, 0, '', false),
        fc.array(tie('value'), { maxLength: 2 }),
        fc.record({ a: tie('value') }),
      ),
    }));
    const queries = ['$v', '$v.a', '$v.a.a', '$v.a[]', '$v[0].a', '$v.a#$i', '$v.a@$x', '$v.a^(a)', '$v.*'].map(
      (text) => new Query(text),
    );
    await fc.assert(
      fc.asyncProperty(value, fc.nat(queries.length - 1), async (data, at) => {
        const query = queries[at];
        const scope = { turn: { now: 0, expressionBudget: 1000 }, variable: () => data };
        const byLibrary = await query.evaluate(scope).catch(() => undefined);
        expect([undefined, JSON.stringify(byLibrary)]).toContain(JSON.stringify(query.lookUp(scope)));
      }),
      { numRuns: 3000 },
    );
  });

  test('an endless recursion stops before it fills the memory, whatever the budget', async () => {
    const error = await queried('($f := function($n) { 1 + $f($n) }; $f(0))', {}, { expressionBudget: 1e12 });
    expect(error).toEqual({ name: 'Packrun.ExpressionBudgetExceeded', message: expect.stringContaining('deep') });
  });
});

describe('sealed secrets', () => {
  const input = { login: { password: SECRET } };

  test('pass through both query languages', async () => {
    expect(await computed('States.Array($.login.password)', input)).toEqual([SECRET]);
    expect(await queried("$merge([$states.input.login, {'user': 'a' & 1}])", input)).toEqual({
      password: SECRET,
      user: 'a1',
    });
  });

  test.each([
    "States.Format('{}', $.login.password)",
    'States.JsonToString($)',
    'States.Base64Encode($.login.password)',
  ])('%s is refused', async (call) => {
    expect(await computed(call, input)).toMatchObject({ name: 'Packrun.SealedSecret' });
  });

  test.each([
    "'Bearer ' & $states.input.login.password",
    '$string($states.input)',
    '$map([$states.input], $string)',
    '$states.input ~> $string',
  ])('%s is refused', async (text) => {
    expect(await queried(text, input)).toMatchObject({ name: 'Packrun.SealedSecret' });
  });
});
