import { expect, test } from 'vitest';
import { Dice } from '../../../test/simulation/dice.ts';
import { learn } from './adaptive.ts';
import { estimateFrom } from './estimates.ts';
import { featuresOf } from './features.ts';

const RUNTIMES = [100, 140, 120, 180, 160];

test.each([
  [{}, 700 / 5],
  [{ runs: 2 }, (180 + 160) / 2],
  [{ correction: 25 }, 175],
  [{ method: 'maximum' }, 180],
  [{ method: 'maximum', runs: 1 }, 160],
  // The slope is (-2·100 - 140 + 180 + 2·160) / 10 = 16, and the next run lies 3 after the middle one.
  [{ method: 'regression' }, 140 + 3 * 16],
  [{ method: 'regression', runs: 1 }, 160],
  [{ method: 'fixed', value: '1m30s', correction: 50 }, 90_000],
  [{ method: 'adaptive', fallback: 'maximum' }, 180],
  // 180 is 50% over the mean of the first three, and 160 a third.
  [{ ignoreDeviation: 40 }, (100 + 140 + 120 + 160) / 4],
  [{ ignoreDeviation: 30, minRuns: 1 }, (100 + 120) / 2],
  [{ ignoreDeviation: 1, minRuns: 5 }, 140],
])('%j gives %d', (settings, ms) => {
  expect(estimateFrom(RUNTIMES, settings).ms).toBe(ms);
});

test('only the last 25 runtimes count, a falling line ends at 0, and without runtimes only a given value helps', () => {
  expect(estimateFrom([9999, ...Array(25).fill(10)], { method: 'maximum' }).ms).toBe(10);
  expect(estimateFrom([1000, 10], { method: 'regression' }).ms).toBe(0);
  expect([estimateFrom([]), estimateFrom([], { value: 2 })]).toEqual([
    undefined,
    { ms: 2000, method: 'fixed', runs: 0 },
  ]);
});

const dice = new Dice(3);
const draw = () => ({
  startedAt: dice.between(0, 30 * 86_400_000),
  features: { size: dice.between(1, 1000), '~host': dice.pick(['a', 'b', 'c']), noise: dice.random(), id: dice.uuid() },
});
const hourOf = ({ startedAt }) => Math.floor(startedAt / 3_600_000) % 24;

test.each([
  ['a fixed cost and a cost per unit', ({ features }) => 500 + 3 * features.size],
  ['a slow host', ({ features }) => (20 + features.size) ** 1.2 * (features['~host'] === 'b' ? 3 : 1)],
  ['a busy morning', (run) => (hourOf(run) >= 6 && hourOf(run) < 9 ? 4000 : 1000)],
  ['nothing at all', () => 1000],
])('adaptive learns %s, and its interval holds about nine in ten new runs', (_title, truth) => {
  const measured = (run) => ({ ...run, ms: truth(run) * (0.9 + 0.2 * dice.random()) });
  const predict = learn(Array.from({ length: 150 }, draw).map(measured));
  const unseen = Array.from({ length: 400 }, draw).map(measured);
  const errors = unseen.map((run) => Math.abs(predict(run).ms / truth(run) - 1)).sort((a, b) => a - b);
  const inside = unseen.filter((run) => run.ms >= predict(run).lowMs && run.ms <= predict(run).highMs).length / 400;
  expect(errors[200]).toBeLessThan(0.1);
  expect(inside).toBeGreaterThan(0.8);
  expect(inside).toBeLessThan(0.98);
});

test('features are sizes, numbers and hashes, and hold no text of the input', async () => {
  const input = {
    file: '/data/in',
    mode: 'private text',
    rows: '12',
    list: [1, 2],
    token: { $sealed: 'x' },
    deep: { n: 3 },
  };
  const features = await featuresOf(input, 'host', async () => ({ bytes: 5000, files: 1 }));
  expect(features).toMatchObject({ '.file#': 5000, '.mode#': 12, '.rows': 12, '.list#': 2, '.deep.n': 3 });
  expect(JSON.stringify(features)).not.toMatch(/private|data|token/);
});
