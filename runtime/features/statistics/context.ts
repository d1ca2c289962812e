import type { Needs } from '../common/context.ts';
import type { DefinitionsContext } from '../definitions/context.ts';
import type { Site } from './features.ts';
import type { Statistics } from './statistics.ts';

export interface StatisticsContext
  extends Pick<DefinitionsContext, 'definitions' | 'plans'>, Needs<'namespace' | 'store' | 'driver' | 'clock'> {
  statistics: Statistics;
  site?: Site;
}
