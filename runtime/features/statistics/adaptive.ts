import { ownValue } from '../../base/json.ts';
import { mean } from './estimates.ts';
import type { Features } from './features.ts';
import { fitLine } from './least-squares.ts';

/** With fewer runs than this, the fallback method is used. */
export const RUNS_TO_LEARN = 30;
const MOST_TERMS = 6;
/** A term must lower the error on runs held out by this share, or it is taken for chance. */
const LEAST_GAIN = 0.04;
/** A category or a quantity needs this many runs to be told from chance. */
const LEAST_SEEN = 3;
const HOUR_MS = 3_600_000;

export interface RunConditions {
  startedAt: number;
  features: Features;
}

export interface TrainingSample extends RunConditions {
  ms: number;
}

type Term = (run: RunConditions) => number;

/** Causes add up, as a fixed cost and a cost per byte do, or they multiply, as a slow host and a size do. */
const SHAPES = [
  { scale: (x: number) => x, to: (ms: number) => ms, from: (y: number) => y, weight: (ms: number) => 1 / ms ** 2 },
  { scale: Math.asinh, to: Math.log, from: Math.exp, weight: () => 1 },
];

/**
 * Regression on the few features that help. Terms are added one by one while they lower the error on runs that were
 * held out, and those same errors give the interval, so it holds whatever their distribution.
 */
export function learn(
  samples: TrainingSample[],
): (run: RunConditions) => { ms: number; lowMs: number; highMs: number } {
  const runtimes = samples.map(({ ms }) => Math.max(1, ms));
  // Far from what it has seen, a line can lead anywhere.
  const [least, most] = [Math.min(...runtimes) / 10, Math.max(...runtimes) * 1000];
  const bounded = (ms: number) => Math.min(most, Math.max(least, ms || least));

  const models = SHAPES.map((shape) => {
    const [targets, weights] = [runtimes.map(shape.to), runtimes.map(shape.weight)];
    const fit = (terms: { term: Term; values: number[] }[]) => {
      const line = fitLine(
        samples.map((_, index) => [1, ...terms.map(({ values }) => values[index]!)]),
        targets,
        weights,
      );
      const ratios = line.heldOut.map((y, index) => runtimes[index]! / bounded(shape.from(y)));
      const predict = (run: RunConditions) =>
        bounded(shape.from(line.predict([1, ...terms.map(({ term }) => term(run))])));
      return { terms, ratios, predict, error: mean(ratios.map((ratio) => Math.abs(Math.log(ratio)))) };
    };
    const candidates = termsFor(samples, shape.scale)
      .map((term) => ({ term, values: samples.map(term) }))
      .filter(({ values }) => varies(values));
    let best = fit([]);
    while (best.terms.length < MOST_TERMS && best.error > 1e-4) {
      const { terms } = best;
      const [next] = candidates
        .filter((it) => !terms.includes(it))
        .map((it) => fit([...terms, it]))
        .sort(byError);
      if (!next || !(next.error < (1 - LEAST_GAIN) * best.error)) break;
      best = next;
    }
    return best;
  });

  const { predict, ratios } = models.sort(byError)[0]!;
  ratios.sort((a, b) => a - b);
  const tail = Math.max(0, Math.floor(0.05 * (ratios.length + 1)) - 1);
  return (run) => {
    const ms = predict(run);
    return { ms, lowMs: ms * Math.min(1, ratios[tail]!), highMs: ms * Math.max(1, ratios.at(-1 - tail)!) };
  };
}

const byError = (a: { error: number }, b: { error: number }) => a.error - b.error;

function varies(values: number[]): boolean {
  const commonest = values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
  return values.filter((value) => value !== commonest).length >= LEAST_SEEN;
}

function termsFor(samples: TrainingSample[], scale: (x: number) => number): Term[] {
  const hourOf = ({ startedAt }: RunConditions) => (startedAt / HOUR_MS) % 24;
  const terms: Term[] = [
    (run) => Math.sin((Math.PI * hourOf(run)) / 12),
    (run) => Math.cos((Math.PI * hourOf(run)) / 12),
    ...Array.from(
      { length: 8 },
      (_, part): Term =>
        (run) =>
          Number(Math.floor(hourOf(run) / 3) === part),
    ),
    ({ startedAt }) => Number(new Date(startedAt).getUTCDay() % 6 === 0),
  ];
  for (const name of new Set(samples.flatMap(({ features }) => Object.keys(features)))) {
    const valueIn = ({ features }: RunConditions) => ownValue(features, name);
    const seen = samples.map(valueIn);
    const quantities = seen.filter((value) => typeof value === 'number').map(scale);
    if (quantities.length > 0) {
      const [usual, size] = [mean(quantities), Math.max(...quantities.map(Math.abs)) || 1];
      terms.push((run) => {
        const value = valueIn(run);
        return (typeof value === 'number' ? scale(value) : usual) / size;
      });
    }
    for (const category of new Set(seen)) {
      if (typeof category !== 'number') terms.push((run) => Number(valueIn(run) === category));
    }
  }
  return terms;
}
