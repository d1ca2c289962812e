import type { Json } from '../../base/json.ts';
import type { Estimate, Forecast } from '../../commands/statistics.ts';
import type { BuiltPack, DefinitionFile, Target } from '../definitions/client.ts';
import type { RuntimeSummary } from './summary.ts';

export interface Runtimes extends Partial<RuntimeSummary> {
  name: string;
  kind: Target['kind'];
  count: number;
  /** For the next run, whatever its input. */
  estimate?: Estimate;
  /** The last 25 successful runs, oldest first, each with the estimate that the runs before it give. */
  recent: { endedAt: string; ms: number; estimatedMs?: number }[];
}

export type StepEstimate = { step: string; ms: number; startMs?: number };

export interface ForecastRequest {
  target: string | DefinitionFile;
  input?: Json;
  startAt?: string;
  packs?: BuiltPack[];
}

export interface EstimatesClient {
  forecast(request: ForecastRequest): Promise<Forecast>;
  /** Forgets the runtimes of an action or a definition so far. */
  reset(name: string): Promise<void>;
}

export interface StatisticsClient {
  readonly estimates: EstimatesClient;
  runtimes(name: string): Promise<Runtimes>;
}
