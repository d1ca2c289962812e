import { PackrunError } from '../../base/errors.ts';
import { isObject, type Json, type JsonObject } from '../../base/json.ts';
import type { RestartOptions, Run, SkipOptions, TaskAnswer } from '../../client/client.ts';
import { answerMailbox, heartbeatMailbox, runOfTaskToken, signalMailbox } from '../../commands/basic.ts';
import { KeyReused, type Control, type Receipt } from '../../driver/controls.ts';
import type { RunSummary } from '../../driver/run-summary.ts';
import { taskNamed } from '../../languages/automic-workflow/control.ts';
import { automicWorkflow } from '../../languages/automic-workflow/index.ts';
import type { Workflow } from '../../languages/automic-workflow/program.ts';
import { RESTART_MAILBOX } from '../../languages/automic-workflow/state.ts';
import { rollback } from '../../languages/rollback/index.ts';
import { sentAction } from '../../languages/sent-action/index.ts';
import { singleAction } from '../../languages/single-action/index.ts';
import { hasPasswords, replacePasswords } from '../../packs/inputs.ts';
import { NAME_PATTERN } from '../../packs/manifest.ts';
import { RUN_ID_PATTERN, rollbackRunId } from '../common/run-ids.ts';
import { addressIn, noSuchRun, readRun, type Scope } from '../common/run-lookup.ts';
import { ACTION_PREFIX, type Planned } from '../definitions/definitions.ts';
import { toSource } from '../definitions/examination.ts';
import type { Plan } from '../definitions/plans.ts';
import { keptChildren } from './kept-children.ts';
import { presentRun } from './presentation.ts';
import { receiptFor, unlessRepeated } from './receipts.ts';

async function control(scope: Scope, runId: string, request: Control, receipt?: Receipt): Promise<Run> {
  const summary = await scope.driver.control(addressIn(scope, runId), request, receipt);
  if (!summary) throw noSuchRun(runId);
  return presentRun(summary);
}

/** Cancels, suspends or resumes. */
export async function steer(
  scope: Scope,
  runId: string,
  request: Extract<Control, { type: 'cancel' | 'suspend' | 'resume' }>,
  key?: string,
): Promise<Run> {
  return control(scope, runId, request, receiptFor(request.type, key, request));
}

export async function restart(scope: Scope, runId: string, options: RestartOptions): Promise<Run> {
  const run = await readRun(scope, runId);
  const current = await scope.plans.get(scope.namespace, run.meta.plan);
  const { from, latest, definition, variables = {} } = options;
  // Any of an action's inputs may be a password in one of its versions.
  const open = isOfAction(current) ? Object.keys(variables).sort() : variables;
  const receipt = receiptFor('restart', options.idempotencyKey, [from, latest ?? false, definition?.text, open]);
  try {
    await refuseIfRolledBack(scope, runId, run.meta.restarts, from);
    return !run.meta.outcome && current.language === automicWorkflow.language
      ? await restartBlocked(scope, run, options, receipt)
      : await control(scope, runId, await restartOf(scope, run, current, options), receipt);
  } catch (error) {
    return presentRun(await unlessRepeated(scope, runId, receipt, error));
  }
}

const isOfAction = ({ language }: Plan) => [singleAction.language, sentAction.language].includes(language);

async function restartOf(scope: Scope, run: RunSummary, current: Plan, options: RestartOptions): Promise<Control> {
  const newer = options.latest || options.definition ? await replan(scope, current, options) : undefined;
  let { variables } = options;
  const [direct] = isOfAction(current) ? Object.values(current.actions) : [];
  const schema = (newer?.action ?? direct)?.action.input;
  if (variables && schema && hasPasswords(schema)) {
    const sealed = replacePasswords(schema, variables, await scope.sealer.sealerFor(scope.namespace));
    if (isObject(sealed)) variables = sealed;
  }
  const reissues = await keptChildren(scope, run, options.from);
  return { type: 'restart', from: options.from, variables, plan: newer?.plan, reissues };
}

/** A blocked workflow has not ended, and keeps its version. */
async function restartBlocked(scope: Scope, run: RunSummary, options: RestartOptions, receipt?: Receipt): Promise<Run> {
  const { runId, meta } = run;
  const refusal = (reason: string) =>
    new PackrunError('conflict', `Run ${runId} has not ended${reason}. Cancel it first, or wait for it.`);
  if (options.latest || options.definition) throw refusal(', so it cannot change its version');
  const { program } = await scope.plans.compiled(scope.namespace, meta.plan);
  const output: JsonObject = { variables: options.variables ?? {} };
  if (options.from !== undefined) output.from = taskNamed(program as Workflow, options.from);
  const reissues = await keptChildren(scope, run, options.from);
  const post = { mailbox: RESTART_MAILBOX, result: { output }, keep: false, label: 'restart', reissues };
  try {
    return await control(scope, runId, { type: 'post', ...post }, receipt);
  } catch (error) {
    const isUnheard = error instanceof PackrunError && error.code === 'conflict' && !(error instanceof KeyReused);
    throw isUnheard ? refusal(', and none of its tasks is blocked') : error;
  }
}

export async function skip(scope: Scope, runId: string, { step, output, idempotencyKey }: SkipOptions): Promise<Run> {
  const run = await readRun(scope, runId);
  const request = { type: 'skip', step, output } as const;
  const receipt = receiptFor('skip', idempotencyKey, request);
  if (!run.meta.outcome) return control(scope, runId, request, receipt);
  try {
    await refuseIfRolledBack(scope, runId, run.meta.restarts);
  } catch (error) {
    return presentRun(await unlessRepeated(scope, runId, receipt, error));
  }
  return control(scope, runId, { ...request, reissues: await keptChildren(scope, run) }, receipt);
}

export async function signal(scope: Scope, runId: string, name: string, payload: Json, key?: string): Promise<Run> {
  if (!NAME_PATTERN.test(name)) throw new PackrunError('invalid', "A signal's name has 1 to 200 printable characters.");
  const post = { mailbox: signalMailbox(name), result: { output: payload }, keep: true, label: `signal ${name}` };
  return control(scope, runId, { type: 'post', ...post }, receiptFor('signal', key, [name, payload]));
}

export async function answerTask(scope: Scope, token: string, answer: TaskAnswer, key?: string): Promise<Run> {
  const runId = runOfTaskToken(token);
  if (runId === token || !RUN_ID_PATTERN.test(runId)) {
    throw new PackrunError('invalid', 'This is not a task token. Pass on the whole token that the step was given.');
  }
  const waiting = answerMailbox(token);
  if ('heartbeat' in answer) {
    // A repeated heartbeat does no harm, so the run is spared its key.
    return control(scope, runId, {
      type: 'post',
      mailbox: heartbeatMailbox(token),
      result: { output: null },
      keep: false,
      orIgnoreFor: waiting,
    });
  }
  const post = { mailbox: waiting, result: answer, keep: false, label: 'task answer' };
  return control(scope, runId, { type: 'post', ...post }, receiptFor(waiting, key, answer));
}

/** Going on from the step that failed would build on steps that have been undone. */
async function refuseIfRolledBack(scope: Scope, runId: string, restarts: number, from?: string): Promise<void> {
  const undoing = await scope.driver.read({ namespace: scope.namespace, runId: rollbackRunId(runId, restarts) });
  if (undoing && !undoing.meta.outcome) {
    throw new PackrunError('conflict', `Run ${runId} is being rolled back by run ${undoing.runId}. Wait for that.`);
  }
  if (undoing && from === undefined) {
    throw new PackrunError(
      'conflict',
      `Run ${runId} was rolled back. Restart it from a named step, or start a new run.`,
    );
  }
}

async function replan(scope: Scope, current: Plan, { definition, packs }: RestartOptions): Promise<Planned> {
  const { language, source, isFile } = current;
  if (language === rollback.language) throw new PackrunError('conflict', 'A rollback has no newer version.');
  if (language === sentAction.language) {
    throw new PackrunError('conflict', 'An action that was sent to an agent keeps its version. Start a new run.');
  }
  const own = language === singleAction.language ? ACTION_PREFIX + source.text : isFile ? source : source.name;
  const planned = await scope.library.plan(definition ? toSource(definition) : own, packs);
  if ((await scope.plans.get(scope.namespace, planned.plan)).language === language) return planned;
  throw new PackrunError('conflict', `A run of "${source.name}" cannot go on in another language. Start a new run.`);
}
