import { PackrunError } from '../../base/errors.ts';
import type { Runtimes } from '../../client/client.ts';
import type { EstimateSettings } from '../../commands/settings.ts';
import type { ObservedRun } from '../../driver/settings.ts';
import type { Scope } from '../common/run-lookup.ts';
import { RUNS_TO_LEARN, learn, type Lesson } from './adaptive.ts';
import { KEPT_RUNTIMES, corrected, estimateFrom } from './estimates.ts';
import { lessonsIn } from './estimating.ts';
import type { Statistics, Subject } from './statistics.ts';
import { summarizeRuntimes } from './summary.ts';

/** How many of the newest runs the counts and percentiles are of. */
const WINDOW = 1000;
const ITEMS_PER_SHARD = 100;

export function recordRuntime(statistics: Statistics, { namespace, runId, meta }: ObservedRun): void {
  const { name, startedAt, endedAt = startedAt, outcome, restarts } = meta;
  // None of these tells how long the work takes.
  if (!outcome || outcome.status === 'cancelled' || outcome.status === 'skipped' || restarts > 0) return;
  const ms = Math.max(0, endedAt - startedAt - (outcome.waitedMs ?? 0));
  statistics.record(namespace, name, `run:${name}`, [endedAt, ms, 'error' in outcome ? 1 : 0, runId.slice(-8)]);
}

/** What was run from a file or a folder has statistics without being installed. */
async function identify({ library, statistics, namespace }: Scope, name: string) {
  const action = (className: string, alias?: string) => ({
    kind: 'action' as const,
    name: className,
    alias,
    subject: `action:${className}` as Subject,
  });
  const workflow = { kind: 'workflow' as const, name, alias: undefined, subject: `run:${name}` as Subject };
  try {
    const found = await library.find(name, [], await library.catalog());
    return 'action' in found ? action(found.action.className, found.action.name) : workflow;
  } catch (error) {
    if (!(error instanceof PackrunError && error.code === 'not_found')) throw error;
    for (const candidate of [action(name), workflow]) {
      if ((await statistics.samples(namespace, candidate.subject, 1)).length > 0) return candidate;
    }
    throw error;
  }
}

export async function runtimesOf(scope: Scope, target: string): Promise<Runtimes> {
  const { kind, name, alias, subject } = await identify(scope, target);
  const [all, since, { estimate: settings }] = await Promise.all([
    scope.statistics.samples(scope.namespace, subject, ITEMS_PER_SHARD),
    lessonsIn(scope).resetAt(subject),
    scope.library.settings.of(name, alias),
  ]);
  const samples = all.filter(([at]) => at > since);
  const succeeded = samples.filter(([, , failed]) => !failed).slice(-2 * KEPT_RUNTIMES);
  const runtimes = succeeded.map(([, ms]) => ms);
  const recent = succeeded.map(([at, ms], index) => ({
    endedAt: new Date(at).toISOString(),
    ms,
    estimatedMs: estimateFrom(runtimes.slice(0, index), settings)?.ms,
  }));
  const result = { name, kind, count: 0, ...summarizeRuntimes(samples, WINDOW) };
  const lessons = settings?.method === 'adaptive' ? await lessonsIn(scope).newest(subject) : [];
  const adaptive = adaptiveHistory(
    lessons.filter(({ startedAt, ms }) => startedAt + ms > since),
    settings,
  );
  return { ...result, estimate: estimateFrom(runtimes, settings), recent: adaptive ?? recent.slice(-KEPT_RUNTIMES) };
}

/** The newest runs, each with what the method makes of it from the runs before. */
function adaptiveHistory(lessons: Lesson[], settings: EstimateSettings = {}): Runtimes['recent'] | undefined {
  if (lessons.length <= RUNS_TO_LEARN) return undefined;
  const first = lessons.length - KEPT_RUNTIMES;
  let predict: ReturnType<typeof learn> | undefined;
  return lessons.slice(first).map((lesson, index) => {
    const before = lessons.slice(0, first + index);
    // Learning anew for each run would take seconds, and change little.
    if (before.length >= RUNS_TO_LEARN) predict ??= learn(before);
    const estimatedMs = predict
      ? corrected(predict(lesson).ms, settings)
      : estimateFrom(
          before.map(({ ms }) => ms),
          settings,
        )?.ms;
    return { endedAt: new Date(lesson.startedAt + lesson.ms).toISOString(), ms: lesson.ms, estimatedMs };
  });
}

export async function resetRuntimes(scope: Scope, target: string): Promise<void> {
  await lessonsIn(scope).reset((await identify(scope, target)).subject, scope.driver.context.clock.now());
}
