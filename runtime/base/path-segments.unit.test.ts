import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromSegment, toSegment } from './path-segments.ts';

test('any name comes through a URL whole, and leaves nothing that a gateway would misread', () => {
  const unit = fc.constantFrom('/', '?', '%', '~', '.', '#', '\\', ' ', '2F', '7e', 'é', '🙂');
  const isWhole = (name) => {
    const path = decodeURIComponent(new URL(`http://host/${toSegment(name)}`).pathname.slice(1));
    expect(path).not.toMatch(/[/?%]/);
    expect(fromSegment(path)).toBe(name);
  };
  fc.assert(fc.property(fc.string({ unit, maxLength: 5 }), isWhole), { seed: 1, numRuns: 2000 });
});
