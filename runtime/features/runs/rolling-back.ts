import { PackrunError } from '../../base/errors.ts';
import type { Json, JsonObject } from '../../base/json.ts';
import { parseAddress } from '../../commands/agent-address.ts';
import { invocationIn, RUN_START, startRun, type ChildStart } from '../../commands/basic.ts';
import type { HistoryRecord } from '../../driver/history.ts';
import type { RunSummary } from '../../driver/run-summary.ts';
import { rollback, undoNotedIn, type UndoStep } from '../../languages/rollback/index.ts';
import { childRunId, rollbackRunId } from '../common/run-ids.ts';
import { readRun } from '../common/run-lookup.ts';
import { RunVariables } from '../variables/run-variables.ts';
import type { Run } from './client.ts';
import type { RunsContext } from './context.ts';
import { presentRun } from './presentation.ts';
import { receiptFor, unlessRepeated } from './receipts.ts';

type Step = Extract<HistoryRecord, { type: 'step' }>;

interface Finished {
  at: number;
  step: UndoStep;
}

/** Starts a run that undoes the finished actions of a run and of its children, the newest first. */
export async function rollBack(context: RunsContext, runId: string, key?: string): Promise<Run> {
  const { namespace, driver, plans } = context;
  const run = await readRun(context, runId);
  const receipt = receiptFor('rollback', key);
  const undoId = rollbackRunId(runId, run.meta.restarts);
  const hasRollback = await driver.read({ namespace, runId: undoId });
  for (let restarts = run.meta.restarts; receipt && restarts >= 0; restarts--) {
    const earlier = await driver.readIfHad({ namespace, runId: rollbackRunId(runId, restarts) }, receipt);
    if (earlier) return presentRun(earlier);
  }
  if (hasRollback) {
    throw new PackrunError(
      'conflict',
      `Run ${runId} has a rollback already: run ${undoId}. If that failed, restart it.`,
    );
  }
  const finished = await undoableSteps(context, run);
  if (finished.length === 0) {
    const reason = `Run ${runId} has finished no action that has a rollback(), so there is nothing to undo.`;
    // A double of this request may have started the rollback meanwhile.
    return presentRun(await unlessRepeated(context, undoId, receipt, new PackrunError('conflict', reason)));
  }

  const name = `${run.meta.name} (rollback)`;
  const source = { name: rollback.language, file: rollback.language, text: '' };
  const plan = await plans.put(namespace, { format: 1, language: rollback.language, source, actions: {}, given: [] });
  const input = finished
    .sort((a, b) => a.at - b.at)
    .map(({ step }) => step)
    .reverse();
  const startedBy = context.caller.user;
  return presentRun(await driver.start({ namespace, runId: undoId, name, plan, input, startedBy, receipt }));
}

/** Oldest first. What an earlier rollback has covered is left out. */
async function undoableSteps(context: RunsContext, { runId, meta }: RunSummary): Promise<Finished[]> {
  const { namespace, driver } = context;
  if (!meta.outcome) throw new PackrunError('conflict', `Run ${runId} has not ended. Cancel it first, or wait for it.`);

  // Each restart begins a stretch of the history, which may have another plan and a rollback of its own.
  const stretches = [{ plan: meta.plan, records: [] as Step[] }];
  // A restart may have taken up a child, which then has two steps.
  const children = new Set<number>();
  const isRepeat = ({ id, command }: Step) => command.name === RUN_START && children.size === children.add(id).size;
  for await (const record of driver.history({ namespace, runId })) {
    const stretch = stretches.at(-1)!;
    if (record.type === 'step' && !isRepeat(record)) stretch.records.push(record);
    if (!('reopens' in record) || record.reopens === undefined) continue;
    stretch.plan = record.reopens;
    stretches.push({ plan: meta.plan, records: [] });
  }

  let finished: Finished[] = [];
  for (const [restarts, { plan, records }] of stretches.entries()) {
    if (await driver.read({ namespace, runId: rollbackRunId(runId, restarts) })) finished = [];
    else
      for (const record of records)
        for (const step of await undoableOf(context, runId, plan, record)) finished.push(step);
  }
  return finished;
}

async function undoableOf(context: RunsContext, runId: string, plan: string, record: Step): Promise<Finished[]> {
  const { id, at, command, result } = record;
  if (command.name === RUN_START) {
    const child = await context.driver.read({ namespace: context.namespace, runId: childRunId(runId, id) });
    return child ? undoableSteps(context, child) : [];
  }
  const noted = result && undoNotedIn(command);
  if (noted?.name === RUN_START) {
    // What the work has published since tells the object how much there is to undo.
    const { target, input } = noted.input as ChildStart;
    const published = await new RunVariables(context).get(runId, true);
    const start = startRun({ target, input: { ...(input as JsonObject), ...published } });
    return [{ at, step: { step: target, command: { name: start.name, input: start.input! } } }];
  }
  if (noted) return [{ at, step: { step: 'Restore', command: noted } }];
  const invocation = invocationIn(command);
  if (!invocation || !result || 'error' in result) return [];
  const { action, input, undo, agent } = invocation;
  if (undo || !(await context.plans.action(context.namespace, plan, action))?.action.rollback) return [];
  // Each agent that did the work undoes its own.
  const isEach = agent !== undefined && parseAddress(agent)?.isEach;
  const outputs: [string | undefined, Json][] = isEach
    ? Object.entries((result.output as { agents: JsonObject }).agents)
    : [[record.agent ?? agent, result.output]];
  return outputs.map(([on, output]) => ({
    at,
    step: { step: command.step ?? action, action, plan, input, output, agent: on },
  }));
}
