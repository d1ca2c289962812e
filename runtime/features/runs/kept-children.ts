import { RUN_START } from '../../commands/basic.ts';
import { likenessOf, type Reissue } from '../../driver/reissues.ts';
import type { RunSummary } from '../../driver/run-summary.ts';
import { childRunId, rollbackRunId } from '../common/run-ids.ts';
import type { Scope } from '../common/run-lookup.ts';

// Both keep a restart quick, however long and wide the run is.
const COMMITS_READ = 1000;
const CHILDREN_READ = 200;

type Unfinished = Reissue & { step?: string; hasFailed: boolean };

/**
 * The children that a run takes up when it goes on: it knows them as failed or cancelled, but they have succeeded since,
 * or have been restarted. From a named step it takes up only that step's.
 */
export async function keptChildren(scope: Scope, run: RunSummary, from?: string): Promise<Reissue[] | undefined> {
  const candidates = (await unfinishedSteps(scope, run))
    .filter(({ step }) => from === undefined || from.toUpperCase() === step?.toUpperCase())
    .sort((a, b) => Number(b.hasFailed) - Number(a.hasFailed) || b.id - a.id)
    .slice(0, CHILDREN_READ);
  if (candidates.length === 0 || (await wasRolledBack(scope, run))) return undefined;
  const verdicts = await Promise.all(candidates.map(({ id }) => isWorthKeeping(scope, childRunId(run.runId, id))));
  const kept = candidates.flatMap(({ likeness, id, attempt }, index) =>
    verdicts[index] ? { likeness, id, attempt } : [],
  );
  return kept.length > 0 ? kept : undefined;
}

async function unfinishedSteps({ namespace, driver }: Scope, { runId, seq }: RunSummary): Promise<Unfinished[]> {
  const byLikeness = new Map<string, Map<number, Unfinished>>();
  for await (const happening of driver.history({ namespace, runId }, `${Math.max(0, seq - COMMITS_READ)}-0`)) {
    if (happening.type !== 'step' || happening.command.name !== RUN_START) continue;
    const { id, command, result } = happening;
    const { step, attempt = 1 } = command;
    const likeness = likenessOf(command);
    const alike = byLikeness.get(likeness) ?? new Map<number, Unfinished>();
    // A success stands for the tries before it.
    if (result && 'output' in result) byLikeness.delete(likeness);
    else byLikeness.set(likeness, alike.set(id, { likeness, id, attempt, step, hasFailed: result !== undefined }));
  }
  return [...byLikeness.values()].flatMap((alike) => [...alike.values()]);
}

async function isWorthKeeping(scope: Scope, runId: string): Promise<boolean> {
  const child = await scope.driver.read({ namespace: scope.namespace, runId });
  if (!child) return false;
  const { outcome, restarts } = child.meta;
  return (outcome ? 'output' in outcome : restarts > 0) && !(await wasRolledBack(scope, child));
}

async function wasRolledBack({ namespace, driver }: Scope, { runId, meta }: RunSummary): Promise<boolean> {
  for (let restarts = 0; restarts <= meta.restarts; restarts++) {
    if (await driver.read({ namespace, runId: rollbackRunId(runId, restarts) })) return true;
  }
  return false;
}
