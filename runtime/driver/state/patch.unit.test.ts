import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyPatch, diff } from './patch.ts';

const key = fc.constantFrom('a', 'b', 'c', '0', '7', '__proto__', 'constructor');
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { depthSize: 'medium' },
    fc.constantFrom(null, true, 0, 1, '', 'text'),
    fc.array(tie('value'), { maxLength: 3 }),
    fc.array(fc.tuple(key, tie('value')), { maxLength: 4 }).map(Object.fromEntries),
  ),
}));

test('a stored patch turns the old value into the new one, with its keys in order', () => {
  const check = fc.property(value, value, (before, after) => {
    const text = JSON.stringify(before);
    const patch = diff(before, after);
    const restored = patch ? applyPatch(before, JSON.parse(JSON.stringify(patch))) : before;
    expect(JSON.stringify(restored)).toBe(JSON.stringify(after));
    expect(JSON.stringify(before)).toBe(text);
  });
  fc.assert(check, { seed: 1, numRuns: 3000 });
});

test('what two values share is not stored again', () => {
  const large = { text: 'x'.repeat(1000) };
  const before = { large, list: [large], count: 1 };
  expect(diff(before, { large, list: [large, 2], count: 2 })).toEqual({ list: [1, [2]], count: [2] });
  expect(diff(before, { ...before })).toBeUndefined();
});

test('a list that loses items anywhere, and gains some, is restored', () => {
  const list = fc.array(fc.integer({ min: 0, max: 5 }), { maxLength: 8 });
  const check = fc.property(list, list, (before, after) => {
    const patch = diff(before, after);
    expect(patch ? applyPatch(before, patch) : before).toEqual(after);
  });
  fc.assert(check, { seed: 1, numRuns: 3000 });
});

test('taking from the front of a list does not store its rest again', () => {
  const [a, b, c, d] = [{ a: 1 }, { b: 1 }, { c: 1 }, { d: 1 }];
  expect(diff([a, b, c], [b, c, d])).toEqual([0, [d], [1, 2]]);
  expect(diff([a, b, c, d], [a, c, d])).toEqual([1, [], [2, 2]]);
});
