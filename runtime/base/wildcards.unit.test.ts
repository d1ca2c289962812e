import fc from 'fast-check';
import { expect, test } from 'vitest';
import { wildcardMatcher } from './wildcards.ts';

const made = (...characters) => fc.string({ unit: fc.constantFrom(...characters), maxLength: 7 });

test('a pattern matches what the regular expression of the same meaning does', () => {
  const agrees = fc.property(made('a', 'b', '*', '?'), made('a', 'b', '*', '😀'), (pattern, text) => {
    const expression = new RegExp(`^${pattern.replaceAll('?', '.').replaceAll('*', '.*')}$`, 'u');
    expect(wildcardMatcher(pattern)(text)).toBe(expression.test(text));
  });
  fc.assert(agrees, { seed: 1, numRuns: 3000 });
});
