import type { StatisticsClient } from './client.ts';
import type { StatisticsContext } from './context.ts';
import { forecast } from './forecasts.ts';
import { resetRuntimes, runtimesOf } from './runtimes.ts';

export function statisticsService(context: StatisticsContext): StatisticsClient {
  return {
    runtimes: (name) => runtimesOf(context, name),
    estimates: { forecast: (request) => forecast(context, request), reset: (name) => resetRuntimes(context, name) },
  };
}
