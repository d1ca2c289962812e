import { millisecondsOf, type EstimateSettings } from '../../commands/settings.ts';
import { KEPT_RUNTIMES, type Estimate } from '../../commands/statistics.ts';

const DEFAULT_MIN_RUNS = 3;

export const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;

const METHODS = {
  average: mean,
  maximum: (runtimes: number[]) => Math.max(...runtimes),
  /** The least-squares line through the runtimes, at the next run. */
  regression(runtimes: number[]): number {
    const middle = (runtimes.length - 1) / 2;
    const spread = mean(runtimes.map((_, index) => (index - middle) ** 2));
    const slope = spread && mean(runtimes.map((ms, index) => (index - middle) * ms)) / spread;
    return Math.max(0, mean(runtimes) + slope * (middle + 1));
  },
};

export function corrected(ms: number, { correction = 0 }: EstimateSettings): number {
  return Math.round(ms * (100 + correction)) / 100;
}

/** By any method but `adaptive`, for which it uses the fallback. The runtimes are successful ones, oldest first. */
export function estimateFrom(runtimes: number[], settings: EstimateSettings = {}): Estimate | undefined {
  const { value, runs = KEPT_RUNTIMES, ignoreDeviation = Infinity, minRuns = DEFAULT_MIN_RUNS } = settings;
  const method = (settings.method === 'adaptive' ? settings.fallback : settings.method) ?? 'average';
  if (method === 'fixed' || runtimes.length === 0) {
    return value === undefined ? undefined : { ms: millisecondsOf(value), method: 'fixed', runs: 0 };
  }

  const counted: number[] = [];
  const estimate = () => METHODS[method](counted.slice(-runs));
  for (const ms of runtimes.slice(-KEPT_RUNTIMES)) {
    const isJudged = counted.length >= Math.max(1, minRuns);
    if (!(isJudged && 100 * Math.abs(ms - estimate()) > ignoreDeviation * estimate())) counted.push(ms);
  }
  return { ms: corrected(estimate(), settings), method, runs: Math.min(runs, counted.length) };
}
