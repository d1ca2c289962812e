import type { JsonObject } from '../../base/json.ts';
import { leftJobCell } from '../../commands/services.ts';
import type { Deferral, Dispatch, Reply } from '../../driver/handler.ts';
import { getStash, putStash } from '../runs/notes.ts';
import { textOf } from './bodies.ts';
import { CallError, TASK_FAILED } from './call-error.ts';
import type { IntegrationsContext } from './context.ts';
import { at, type Job, type Service } from './optimised/integration.ts';

/** A job that has been started. */
type Started = { key: JsonObject; at: number };

/** A job is asked for its status after a quarter of the time that it has taken so far, within these bounds. */
const [SOONEST_MS, LATEST_MS] = [1000, 60_000];
/** A service may not find a job at once. */
const UNSEEN_MS = 60_000;

/** The wait of a `.sync` Task for its job, which holds no process. */
export class JobWait {
  private readonly context: IntegrationsContext;
  private readonly dispatch: Dispatch;
  private readonly stashKey: string;

  constructor(
    private readonly service: Service,
    private readonly job: Job,
  ) {
    ({ context: this.context, dispatch: this.dispatch } = service);
    this.stashKey = `job-${service.dispatch.id}`;
  }

  /** The commit of the first deferral is lost to a crash or a cancel, so the job is also noted beside the run. */
  async find(): Promise<Started | undefined> {
    const { memo, fresh, runId } = this.dispatch;
    if (memo !== undefined || fresh) return memo as Started | undefined;
    return ((await getStash(this.context, { runId, key: this.stashKey })) as Started | null) ?? undefined;
  }

  async begin(answer: JsonObject): Promise<Reply | Deferral> {
    const { context, dispatch } = this;
    const started: Started = { key: this.job.keyOf(answer, this.service.call.input), at: context.clock.now() };
    try {
      await putStash(context, { key: this.stashKey, value: started }, dispatch);
      // A cancel that came during the start has found no job to stop.
      if ((await context.driver.statusOf(dispatch)) === 'closed') await this.stop(started);
    } catch (error) {
      // A rejection would start a second job.
      context.warn(`Run ${dispatch.runId} could not note the job of ${this.service.call.api}`, error);
    }
    // A start that is repeated may find a job that has reported its end already.
    return dispatch.fresh ? this.later(started) : this.poll(started);
  }

  async poll(started: Started): Promise<Reply | Deferral> {
    const { job } = this;
    const elapsed = this.context.clock.now() - started.at;
    let description;
    try {
      description = await job.describe(this.service, started.key);
    } catch (error) {
      if (!(error instanceof CallError) || !error.isPassing) throw error;
      return this.later(started, `, whose status cannot be read: ${error.message}`);
    }
    if (!description) {
      if (elapsed < UNSEEN_MS) return this.later(started);
      throw new CallError(TASK_FAILED, `The service no longer knows the job ${JSON.stringify(started.key)}.`);
    }
    const status = textOf(at(description, job.status));
    const hasSucceeded = job.succeeded.includes(status);
    if (!hasSucceeded && !job.failed.includes(status)) return this.later(started);
    const result =
      hasSucceeded && !job.hasFailed?.(description)
        ? { output: description }
        : { error: { name: TASK_FAILED, message: JSON.stringify(description) } };
    return { result, startedAt: started.at, ms: elapsed };
  }

  async stop({ key }: Started): Promise<void> {
    const { namespace, runId, id } = this.dispatch;
    const run = this.service.call.hasToken && (await this.context.driver.inspect({ namespace, runId }));
    if (run?.cells.has(leftJobCell(id))) return;
    try {
      await this.job.stop?.(this.service, key);
    } catch (error) {
      if (!(error instanceof CallError) || error.isPassing) throw error;
      this.context.warn(`Run ${this.dispatch.runId} could not stop the job ${JSON.stringify(key)}`, error);
    }
  }

  private later(started: Started, trouble = ''): Deferral {
    const now = this.context.clock.now();
    const pause = Math.min(LATEST_MS, Math.max(SOONEST_MS, (now - started.at) / 4));
    const name = Object.values(started.key).map(textOf).at(-1);
    const until = !trouble && this.job.reportsItsEnd?.(started.key) ? null : now + pause;
    return { until, memo: started, working: true, waitsFor: `the job ${name}${trouble}` };
  }
}
