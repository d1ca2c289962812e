import { LRUCache } from 'lru-cache';
import { isRefusal } from '../../base/errors.ts';
import { ownValue, type Json } from '../../base/json.ts';
import { overridden } from '../../commands/settings.ts';
import type { Estimate, Forecast, ForecastStep } from '../../commands/statistics.ts';
import type { RunMeta } from '../../driver/records.ts';
import { languageOf } from '../../languages/index.ts';
import type { Outline, OutlineStep } from '../../languages/outline.ts';
import { singleAction } from '../../languages/single-action/index.ts';
import type { Supervision, Watched } from '../../languages/supervision/commands.ts';
import { parseTime } from '../common/time-index.ts';
import { toSource } from '../definitions/examination.ts';
import type { Plan } from '../definitions/plans.ts';
import { inputOf } from '../common/run-lookup.ts';
import type { ForecastRequest, StepEstimate } from './client.ts';
import type { StatisticsContext } from './context.ts';
import { conditionsOf, estimate } from './estimating.ts';
import { PastRuntimes } from './past-runtimes.ts';
import { clockStartOf } from './run-clock.ts';

const DEEPEST_CHILD = 5;
/** A live run may be asked for many times a second. */
const LIVE_CACHE_MS = 30_000;

/** The longest way from a step to the end. Ways share their tails, so a long definition takes linear space. */
interface Way {
  ms: number;
  first?: { step: string; target?: string; ms: number; times?: number; inner?: Way };
  rest?: Way;
}

const NO_WAY: Way = { ms: 0 };
const longest = (ways: Way[]) => ways.reduce((best, way) => (way.ms > best.ms || !best.first ? way : best), NO_WAY);

class Forecaster {
  readonly unknown = new Set<string>();
  /** One of the plans on its way has a human task, if only after an error. */
  mayAskPeople = false;
  /** Of the steps of the definition itself, by name. */
  readonly durations = new Map<string, number>();
  private readonly known = new Map<string, number | undefined>();
  private readonly past: PastRuntimes;

  constructor(
    private readonly context: StatisticsContext,
    private readonly startAt: number,
  ) {
    this.past = new PastRuntimes(context);
  }

  /** By the runs that the plan's own target has had. */
  async own(hash: string, input: () => Promise<Json>): Promise<Estimate | undefined> {
    const { run } = await this.supervisionOf(hash);
    const isAdaptive = run.settings.estimate?.method === 'adaptive';
    return estimate(
      this.context,
      run,
      isAdaptive ? await conditionsOf(this.context, hash, run, await input(), this.startAt) : undefined,
    );
  }

  async criticalPath(hash: string, input: Json, depth = 0): Promise<Way> {
    const { language, source, actions } = await this.planOf(hash);
    this.mayAskPeople ||= Object.values(actions).some(({ action }) => action.human);
    const { program } = await this.context.plans.compiled(this.context.namespace, hash);
    const outline = languageOf(language)?.outline?.(program, input);
    if (outline) return this.through(outline, hash, depth);
    const ms = (await this.own(hash, async () => input))?.ms;
    if (ms === undefined) this.unknown.add(source.name);
    return { ms: ms ?? 0, first: { step: source.name, ms: ms ?? 0 } };
  }

  /** A loop counts once, and a choice by its longest way. */
  private through({ start, steps }: Outline, hash: string, depth: number): Promise<Way> {
    const ways = new Map<string, Way>();
    const from = async (name: string): Promise<Way> => {
      const step = steps.get(name);
      if (!step || ways.has(name)) return ways.get(name) ?? NO_WAY;
      ways.set(name, NO_WAY);
      const branches: Way[] = [];
      for (const outline of step.inner ?? []) branches.push(await this.through(outline, hash, depth));
      const inner = longest(branches);
      const once = step.inner ? inner.ms : await this.durationOf(name, step, hash, depth);
      if (once === undefined) this.unknown.add(name);
      else if (depth === 0 && !step.inner && step.ms !== 0) this.durations.set(name, once);
      const onward: Way[] = [];
      for (const next of step.next) onward.push(await from(next));

      const [ms, rest] = [(once ?? 0) * (step.times ?? 1), longest(onward)];
      const first = { step: name, target: step.action ?? step.child, ms, times: step.times, inner };
      const way = step.ms === 0 && !step.inner ? rest : { ms: ms + rest.ms, first, rest };
      ways.set(name, way);
      return way;
    };
    return from(start);
  }

  private async durationOf(name: string, { ms, action, child }: OutlineStep, hash: string, depth: number) {
    if (ms !== undefined) return ms;
    const [{ steps, actions, estimate: defaults }, plan] = await Promise.all([
      this.supervisionOf(hash),
      this.planOf(hash),
    ]);
    const override = ownValue(steps, name);
    if (child !== undefined)
      return this.once(JSON.stringify([child, override]), () => this.ofChild(child, hash, override, depth));
    const own = action === undefined ? undefined : (ownValue(actions, action) ?? unconfigured(plan, action));
    const settings = overridden(own?.settings ?? { estimate: defaults }, override);
    const watched = {
      subject: `step:${plan.source.name}/${name}`,
      ...own,
      settings,
      stepOf: { definition: plan.source.name, step: name },
    };
    return this.once(
      JSON.stringify(watched),
      async () => (await estimate(this.context, watched, undefined, this.past))?.ms,
    );
  }

  private async ofChild(target: string, parent: string, override: Watched['settings'] | undefined, depth: number) {
    const { definitions } = this.context;
    if (depth === DEEPEST_CHILD) return undefined;
    try {
      const { plan } = await definitions.planChild(parent, target, override);
      return (
        (await estimate(this.context, (await this.supervisionOf(plan)).run))?.ms ??
        (await this.criticalPath(plan, {}, depth + 1)).ms
      );
    } catch (error) {
      if (isRefusal(error)) return undefined;
      throw error;
    }
  }

  /** While it is being worked out, the answer is "unknown", which ends the circle of a definition that starts itself. */
  private async once(key: string, work: () => Promise<number | undefined>): Promise<number | undefined> {
    if (!this.known.has(key)) {
      this.known.set(key, undefined);
      this.known.set(key, await work());
    }
    return this.known.get(key);
  }

  private planOf(hash: string): Promise<Plan> {
    return this.context.plans.get(this.context.namespace, hash);
  }

  private async supervisionOf(hash: string): Promise<Supervision> {
    const plan = await this.planOf(hash);
    const { supervision, language, source } = plan;
    const run =
      language === singleAction.language
        ? unconfigured(plan, source.text)
        : { subject: `run:${source.name}`, settings: {} };
    return supervision ?? { run, steps: {}, actions: {} };
  }
}

function unconfigured({ actions }: Plan, action: string): Watched {
  return { subject: `action:${ownValue(actions, action)?.action.className}`, settings: {}, action };
}

function stepsOf(way: Way | undefined, startMs = 0): ForecastStep[] {
  const steps: ForecastStep[] = [];
  for (; way?.first; startMs += way.first.ms, way = way.rest) {
    const { inner, ...step } = way.first;
    steps.push({ ...step, startMs }, ...stepsOf(inner, startMs));
  }
  return steps;
}

export async function forecast(
  context: StatisticsContext,
  { target, input = {}, startAt, packs }: ForecastRequest,
): Promise<Forecast> {
  const start = startAt === undefined ? context.clock.now() : parseTime(startAt, 'startAt');
  const { name, plan } = await context.definitions.plan(typeof target === 'string' ? target : toSource(target), packs);
  return forecastOfPlan(context, { name, plan }, input, start);
}

export async function forecastOfPlan(
  context: StatisticsContext,
  { name, plan }: { name: string; plan: string },
  input: Json,
  start: number,
): Promise<Forecast> {
  const forecaster = new Forecaster(context, start);
  const own = await forecaster.own(plan, async () => input);
  const way = await forecaster.criticalPath(plan, input);
  const { ms, lowMs, highMs } = own ?? { ms: way.ms };
  return {
    name,
    basis: own ? 'history' : ms > 0 || forecaster.unknown.size === 0 ? 'steps' : 'none',
    ms,
    lowMs,
    highMs,
    startAt: new Date(start).toISOString(),
    expectedEndAt: new Date(start + ms).toISOString(),
    criticalPath: stepsOf(way),
    unknown: [...forecaster.unknown],
  };
}

/** How long each step of a plan is expected to take, and which of them decide when a run ends. */
export async function stepEstimates(
  context: StatisticsContext,
  plan: string,
  startAt: number,
): Promise<StepEstimate[]> {
  const forecaster = new Forecaster(context, startAt);
  const critical = new Map(stepsOf(await forecaster.criticalPath(plan, {})).map((it) => [it.step, it.startMs]));
  // A child of whose steps nothing is known adds up to 0, which is no estimate.
  return [...forecaster.durations]
    .filter(([, ms]) => ms > 0)
    .map(([step, ms]) => ({ step, ms, startMs: critical.get(step) }));
}

const liveCaches = new WeakMap<object, LRUCache<string, { ms?: number; isSum?: boolean }>>();

/** Adds when a run that has not ended is expected to, if anything is known of its runtime. */
export async function withExpectedEnd<Run extends { runId: string; startedAt: string; endedAt?: string }>(
  context: StatisticsContext,
  run: Run,
  plan: string,
  meta?: RunMeta,
): Promise<Run> {
  if (run.endedAt || meta?.suspended) return run;
  const { driver, namespace, plans, clock } = context;
  const perf = { now: () => clock.now() };
  if (!liveCaches.has(driver))
    liveCaches.set(driver, new LRUCache({ max: 1000, ttl: LIVE_CACHE_MS, ttlResolution: 0, perf }));
  const cache = liveCaches.get(driver)!;
  const isAdaptive = (await plans.get(namespace, plan)).supervision?.run.settings.estimate?.method === 'adaptive';
  const key = `${namespace} ${isAdaptive ? run.runId : plan}`;
  const startedAt = Date.parse(run.startedAt);

  let known = cache.get(key);
  if (!known) {
    const forecaster = new Forecaster(context, startedAt);
    const own = await forecaster.own(plan, async () => (await inputOf(driver, { namespace, runId: run.runId })) ?? {});
    // A sum that leaves steps out would promise too early an end.
    const { ms } = own ?? (await forecaster.criticalPath(plan, {}));
    cache.set(key, (known = forecaster.unknown.size === 0 && !forecaster.mayAskPeople ? { ms, isSum: !own } : {}));
  }
  if (known.ms === undefined) return run;
  // The sum has no step that waits for an answer from outside, so the run has left its way.
  const steps = known.isSum ? (await driver.read({ namespace, runId: run.runId }))?.openSteps : undefined;
  if (steps?.some(({ mailbox }) => mailbox !== undefined)) return run;
  const from = await clockStartOf(context, run.runId, plan, meta);
  return from === undefined ? run : { ...run, expectedEndAt: new Date(from + known.ms).toISOString() };
}
