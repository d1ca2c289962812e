import type { Json } from '../../base/json.ts';
import type { Estimate } from '../../commands/statistics.ts';
import type { ExpectRequest, Expectation, Watched } from '../../languages/supervision/commands.ts';
import { replacePasswords } from '../../packs/inputs.ts';
import type { Scope } from '../common/run-lookup.ts';
import { timeOnDay } from '../schedules/times.ts';
import { RUNS_TO_LEARN, learn, type Circumstances } from './adaptive.ts';
import { KEPT_RUNTIMES, corrected, estimateFrom } from './estimates.ts';
import { featuresOf } from './features.ts';
import { Lessons } from './samples.ts';
import type { Subject } from './statistics.ts';

export function lessonsIn({ driver, namespace }: Scope): Lessons {
  return new Lessons(driver.context.platform.store, namespace);
}

/** The next runtime of a subject. Without `run`, the adaptive method gives way to its fallback. */
export async function estimate(
  scope: Scope,
  { subject, settings: { estimate: settings = {} } }: Watched,
  run?: Circumstances,
): Promise<Estimate | undefined> {
  if (settings.method === 'fixed') return estimateFrom([], settings);
  const book = lessonsIn(scope);
  const since = await book.resetAt(subject);
  const learns = settings.method === 'adaptive' && run !== undefined;
  const isStep = subject.startsWith('step:');
  const lessons = (learns || isStep ? await book.newest(subject) : []).filter(
    ({ startedAt, ms }) => startedAt + ms > since,
  );

  if (learns && lessons.length >= RUNS_TO_LEARN) {
    const { ms, lowMs, highMs } = learn(lessons)(run);
    const [value, low, high] = [ms, lowMs, highMs].map((each) => corrected(each, settings));
    return { ms: value!, method: 'adaptive', runs: lessons.length, lowMs: low, highMs: high };
  }
  if (isStep)
    return estimateFrom(
      lessons.map(({ ms }) => ms),
      settings,
    );
  const samples = await scope.statistics.samples(scope.namespace, subject as Subject, KEPT_RUNTIMES);
  return estimateFrom(
    samples.filter(([at, , failed]) => at > since && !failed).map(([, ms]) => ms),
    settings,
  );
}

/** Nothing unless the subject's method is adaptive. */
export async function circumstancesOf(
  scope: Scope,
  plan: string,
  { settings, action }: Watched,
  input: Json,
  startedAt: number,
) {
  if (settings.estimate?.method !== 'adaptive') return undefined;
  const schema =
    action === undefined ? undefined : (await scope.plans.action(scope.namespace, plan, action))?.action.input;
  const open = schema ? replacePasswords(schema, input, () => null) : input;
  return { startedAt, features: await featuresOf(open, scope.site?.name ?? '', scope.site?.measure) };
}

/** What a run or a step that is about to begin needs to know for its limits. */
export async function expectation(scope: Scope, request: ExpectRequest, plan: string): Promise<Expectation> {
  const now = scope.driver.context.clock.now();
  const { maxRuntime, minRuntime } = request.settings;
  const run = await circumstancesOf(scope, plan, request, request.input, now);
  const needsEstimate = [maxRuntime, minRuntime].some((limit) => limit && limit.percent !== undefined);
  const { finishBy, days = 0, timeZone } = maxRuntime || {};
  return {
    estimateMs: needsEstimate ? (await estimate(scope, request, run))?.ms : undefined,
    finishBy: finishBy === undefined ? undefined : timeOnDay(now, days, finishBy, timeZone),
    // Nobody else keeps the runtimes of a step that calls no action.
    features: run?.features ?? (needsEstimate && request.subject.startsWith('step:') ? {} : undefined),
  };
}
