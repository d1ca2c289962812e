import type { Dispatch, Reply } from '../driver/handler.ts';
import type { ObservedRun } from '../driver/settings.ts';
import type { Monitor } from './monitor.ts';

type Metric = 'RunsEnded' | 'RunsFailed' | 'StepsTried' | 'StepsFailed' | 'Faults';

/** Counts through an invocation, and then logs one line in CloudWatch's embedded metric format. That needs no call. */
export class CloudWatch implements Monitor {
  private counts: Partial<Record<Metric, number>> = {};

  constructor(private readonly deployment: string) {}

  async ended({ meta: { outcome } }: ObservedRun): Promise<void> {
    this.count('RunsEnded');
    if (outcome?.status === 'failed' || outcome?.status === 'timed_out') this.count('RunsFailed');
  }

  tried(_: Dispatch, { result }: Reply): void {
    this.count('StepsTried');
    if ('error' in result) this.count('StepsFailed');
  }

  faulted(): void {
    this.count('Faults');
  }

  async flush(): Promise<void> {
    const Metrics = Object.keys(this.counts).map((Name) => ({ Name, Unit: 'Count' }));
    if (Metrics.length === 0) return;
    const _aws = {
      Timestamp: Date.now(),
      CloudWatchMetrics: [{ Namespace: 'packrun', Dimensions: [['Deployment']], Metrics }],
    };
    // Lambda would wrap a line from `console` in an object of its own, where CloudWatch does not look.
    process.stdout.write(`${JSON.stringify({ _aws, Deployment: this.deployment, ...this.counts })}\n`);
    this.counts = {};
  }

  private count(metric: Metric): void {
    this.counts[metric] = (this.counts[metric] ?? 0) + 1;
  }
}
