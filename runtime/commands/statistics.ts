import type { Json } from '../base/json.ts';
import type { Command } from '../driver/interpreter.ts';
import type { EstimateMethod } from './settings.ts';

export type Estimate = {
  ms: number;
  /** The method that gave it, which may be the fallback. */
  method: EstimateMethod;
  /** How many runs it rests on. */
  runs: number;
  /** For `adaptive`: nine in ten runs are expected between these. */
  lowMs?: number;
  highMs?: number;
};

export type ForecastStep = { step: string; target?: string; startMs: number; ms: number; times?: number };

export type Forecast = {
  name: string;
  /** `history`: its own runs. `steps`: the sum along the critical path. `none`: nothing is known, and `ms` is 0. */
  basis: 'history' | 'steps' | 'none';
  ms: number;
  lowMs?: number;
  highMs?: number;
  startAt: string;
  expectedEndAt: string;
  criticalPath: ForecastStep[];
  /** The steps of which nothing is known. They count as 0. */
  unknown: string[];
};

/** Replies with a `Forecast`. `startAt` is an ISO 8601 time, by default now. */
export function forecastRun(request: { target: string; input?: Json; startAt?: string }): Command {
  return { name: 'runtime.forecast', input: request };
}

/** How many successful runtimes an estimate can look back on. */
export const KEPT_RUNTIMES = 25;
