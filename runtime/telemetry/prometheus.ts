import { Counter, Histogram, Registry, collectDefaultMetrics } from 'prom-client';
import type { Dispatch, Reply } from '../driver/handler.ts';
import type { ObservedRun } from '../driver/settings.ts';
import type { Monitor, ServedRequest } from './monitor.ts';

/** From a quick action to a run that waits for a day. */
const SECONDS = [0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300, 1800, 14_400, 86_400];

/** The totals of this process. No label holds a name that a user chose, so no namespace learns of another. */
export class Prometheus implements Monitor {
  private readonly registry = new Registry();
  private readonly runs = this.histogram('run', 'Runs that have ended', ['status']);
  private readonly steps = this.histogram('step', 'Tries of steps', ['command', 'outcome']);
  private readonly requests = this.histogram('request', 'Requests to the API', ['method', 'route', 'status']);
  private readonly faults = new Counter({
    name: 'packrun_faults_total',
    help: 'Faults of the store, the queue or packrun that the server has outlived',
    registers: [this.registry],
  });
  private measuresProcess = false;

  async ended({ meta: { outcome, startedAt, endedAt = startedAt } }: ObservedRun): Promise<void> {
    this.runs.observe({ status: outcome?.status ?? '' }, (endedAt - startedAt) / 1000);
  }

  tried({ command }: Dispatch, { result, ms = 0 }: Reply): void {
    this.steps.observe({ command: command.name, outcome: 'error' in result ? 'failed' : 'succeeded' }, ms / 1000);
  }

  served({ method, route, status, ms }: ServedRequest): void {
    this.requests.observe({ method, route, status }, ms / 1000);
  }

  faulted(): void {
    this.faults.inc();
  }

  async scrape(): Promise<Response> {
    // These sample the event loop, which a server that nobody scrapes should not pay for.
    if (!this.measuresProcess) collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
    this.measuresProcess = true;
    return new Response(await this.registry.metrics(), { headers: { 'content-type': this.registry.contentType } });
  }

  private histogram(name: string, help: string, labelNames: string[]): Histogram {
    const registers = [this.registry];
    return new Histogram({ name: `packrun_${name}_duration_seconds`, help, labelNames, buckets: SECONDS, registers });
  }
}
