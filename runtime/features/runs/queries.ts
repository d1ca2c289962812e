import type { ListedRun } from '../../client/client.ts';
import type { LinePage } from '../../commands/agents.ts';
import { RUN_START } from '../../commands/basic.ts';
import type { RunControl, RunCount, RunFacts, RunReference } from '../../commands/runs.ts';
import type { Dispatch } from '../../driver/handler.ts';
import type { RunSummary } from '../../driver/run-summary.ts';
import { interpreterOf } from '../../languages/index.ts';
import type { Language } from '../../languages/language.ts';
import { childRunId } from '../common/run-ids.ts';
import { addressIn, readRun, type Scope } from '../common/run-lookup.ts';
import { nameOfNumber, numberOf } from '../definitions/numbers.ts';
import { restart, steer } from './controlling.ts';
import { rollBack } from './rolling-back.ts';

const PAGE_CHARACTERS = 500_000;
const STOPPED = new Set(['failed', 'cancelled', 'timed_out']);

export async function kindOfPlan({ plans, namespace }: Scope, plan: string) {
  const { interpreter, program } = await plans.compiled(namespace, plan);
  const { language } = interpreter;
  return { language, type: (interpreterOf(language) as Partial<Language>).typeOf?.(program) };
}

export async function factsOf(scope: Scope, { runId, status, meta }: RunSummary): Promise<RunFacts> {
  const { name, startedAt, endedAt, restarts, outcome, parent } = meta;
  const number = await numberOf(scope, 'run', runId);
  const kind = await kindOfPlan(scope, meta.plan);
  const facts = {
    runId,
    number,
    name,
    ...kind,
    status,
    startedAt,
    endedAt,
    restarts,
    startedBy: meta.startedBy,
    parentRunId: parent?.runId,
  };
  if (!outcome) return facts;
  if ('output' in outcome) return { ...facts, output: outcome.output, returnCode: outcome.returnCode ?? 0 };
  const error = { name: outcome.error.name, message: outcome.error.message };
  return { ...facts, error, returnCode: outcome.returnCode ?? 1 };
}

export async function findRun(scope: Scope, reference: RunReference, asker: Dispatch): Promise<RunFacts | null> {
  const runId = await idOf(scope, reference, asker);
  const summary = runId === undefined ? undefined : await scope.driver.read(addressIn(scope, runId));
  return summary ? factsOf(scope, summary) : null;
}

async function idOf(scope: Scope, reference: RunReference, asker: Dispatch): Promise<string | undefined> {
  if ('runId' in reference) return reference.runId;
  if ('number' in reference) return nameOfNumber(scope, 'run', reference.number);
  if ('child' in reference) return childRunId(asker.runId, reference.child);
  if ('before' in reference) return childBefore(scope, reference.before);
  let found: string | undefined;
  for await (const { name, runId, endedAt } of listed(scope, asker)) {
    if (name.toUpperCase() !== reference.name.toUpperCase()) continue;
    if (reference.which === 'latest') return runId;
    if (endedAt === undefined) found = runId;
  }
  return found;
}

async function childBefore(scope: Scope, runId: string): Promise<string | undefined> {
  const { parent } = (await readRun(scope, runId)).meta;
  let last: string | undefined;
  for await (const happening of parent ? scope.driver.history(addressIn(scope, parent.runId)) : []) {
    if (happening.type === 'issued' && happening.id === parent!.id) break;
    if (happening.type === 'step' && happening.command.name === RUN_START)
      last = childRunId(parent!.runId, happening.id);
  }
  return last;
}

/** Newest first. The asking run may not have been listed yet, and is among them all the same. */
async function* listed({ runList, namespace }: Scope, asker: Dispatch): AsyncGenerator<Omit<ListedRun, 'startedAt'>> {
  let hasAsker = false;
  let cursor: string | undefined;
  do {
    const page = await runList.page(namespace, { cursor, limit: 500 });
    hasAsker ||= page.items.some(({ runId }) => runId === asker.runId);
    yield* page.items;
    ({ cursor } = page);
  } while (cursor !== undefined);
  if (!hasAsker) yield { runId: asker.runId, name: asker.name, status: 'running' };
}

export async function countRuns(scope: Scope, { stopped }: { stopped: boolean }, asker: Dispatch): Promise<RunCount[]> {
  const counts = new Map<string, RunCount>();
  for await (const { runId, name, status, endedAt } of listed(scope, asker)) {
    if (stopped ? !STOPPED.has(status) : endedAt !== undefined) continue;
    const key = `${status} ${name}`;
    const run = counts.has(key) ? undefined : await scope.driver.read(addressIn(scope, runId));
    if (run) counts.set(key, { name, status, count: 0, ...(await kindOfPlan(scope, run.meta.plan)) });
    if (counts.has(key)) counts.get(key)!.count++;
  }
  return [...counts.values()];
}

export async function steerRun(scope: Scope, request: RunControl, asker: Dispatch): Promise<null> {
  const { runId, from, control } = request;
  const idempotencyKey = `${asker.runId} ${asker.id}`;
  const reason = control === 'cancel' ? `Run ${asker.runId} of ${asker.name} cancelled it.` : undefined;
  if (control === 'roll-back') await rollBack(scope, runId, idempotencyKey);
  else if (control === 'restart') await restart(scope, runId, { from, idempotencyKey });
  else await steer(scope, runId, { type: control, reason }, idempotencyKey);
  return null;
}

export async function reportPage(
  scope: Scope,
  { runId, cursor }: { runId: string; cursor?: string },
): Promise<LinePage> {
  if (cursor === undefined) await readRun(scope, runId);
  const lines: string[] = [];
  let characters = 0;
  for await (const happening of scope.driver.history(addressIn(scope, runId), cursor)) {
    for (const line of ('log' in happening && happening.log) || []) {
      lines.push(line);
      characters += 10 + line.length;
    }
    if (characters > PAGE_CHARACTERS) return { lines, cursor: happening.cursor };
  }
  return { lines };
}
