import { expect, test } from 'vitest';
import { hasFired, joined } from './fired.ts';

const everyTen = (time, until) => (time + 10 <= until ? time + 10 : undefined);
const spansOf = (times) => times.map((time) => [time, time]);

test('starts that follow one another are one span, and a gap stays open', () => {
  const spans = joined(spansOf([100, 110, 20, 30, 40]), everyTen);
  expect(spans.flat()).toEqual([20, 40, 100, 110]);
  expect([30, 50, 110].map((time) => hasFired(spans, time))).toEqual([true, false, true]);
});

test('however many gaps there are, the spans are few and no start is forgotten', () => {
  const times = Array.from({ length: 100 }, (_, index) => 20 * index);
  const spans = joined(spansOf(times), everyTen);
  expect([spans.length, times.every((time) => hasFired(spans, time))]).toEqual([20, true]);
});
