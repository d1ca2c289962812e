import { expect, test } from 'vitest';
import { chain, jsonata, map, pass, resultOf } from '../fixtures/runs.ts';

// What Step Functions accepts, though it looks like a mistake.

test('in JSONata, a text with a blank around an expression and a key that ends in .$ are constants', async () => {
  const Output = { before: ' {% 1 %}', after: '{% 1 %}\n', 'a.$': '$.a' };
  expect(await resultOf(jsonata({ A: pass({ Output }) }), { a: 1 })).toEqual(Output);
});

test.each(['States.MathAdd(1)', "States.MathAdd(1, 'x')", "States.Format('{}{}', 1)", 'States.UUID(1)'])(
  '%s fails only when it is reached',
  async (call) => {
    const Choices = [{ Variable: '$', BooleanEquals: true, Next: 'Call' }];
    const definition = chain({
      Ask: { Type: 'Choice', Choices, Default: 'Done' },
      Call: pass({ Parameters: { 'a.$': call } }),
      Done: pass(),
    });
    expect(await resultOf(definition, false)).toBe(false);
    expect(await resultOf(definition, true)).toMatchObject({ name: 'States.Runtime' });
  },
);

test.each([
  [String.raw`$['a\nb\t']`, 'a\nb\t'],
  [String.raw`$["\u00e9\\n"]`, 'é\\n'],
  [String.raw`$['it\'s \"so"']`, `it's "so"`],
])('the escapes of %s are those of Java', async (InputPath, key) => {
  expect(await resultOf(chain({ A: pass({ InputPath }) }), { [key]: 'found' })).toBe('found');
});

test('a Map over an object has an iteration for each pair', async () => {
  const ItemSelector = { 'k.$': '$$.Map.Item.Key', 'v.$': '$$.Map.Item.Value' };
  expect(await resultOf(chain({ A: map({ B: pass() }) }), { a: 1 })).toEqual([{ Key: 'a', Value: 1 }]);
  expect(await resultOf(chain({ A: map({ B: pass() }, { ItemSelector }) }), { a: 1, b: [] })).toEqual([
    { k: 'a', v: 1 },
    { k: 'b', v: [] },
  ]);
});
