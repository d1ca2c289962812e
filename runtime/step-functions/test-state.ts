import { z } from 'zod';
import { isObject, type Json, type JsonObject } from '../base/json.ts';
import { TRIAL_CELL, type TrialReport } from '../commands/execution-events.ts';
import type { ExecutionContext } from '../commands/state-machine-arns.ts';
import type { Source } from '../driver/interpreter.ts';
import { demandTarget } from '../features/common/principal.ts';
import { newRunId } from '../features/common/run-ids.ts';
import { StatesApiError, validationError } from '../features/state-machines/errors.ts';
import { compile } from '../languages/states/compile/definition.ts';
import { statesLanguage } from '../languages/states/index.ts';
import type { Program, State } from '../languages/states/program.ts';
import { awaitOutcome, inputIn, textOf } from './executions.ts';
import { addressOf } from './finding.ts';
import { ARN, DEFINITION, jsonIn, NAME, operation, withAudit, type Call } from './operation.ts';
import { TRIAL_FIELDS, trialFor } from './trial-request.ts';
import { findingsOf, refuseErrors, sourceFor } from './validation.ts';

/** What Step Functions calls a state that comes without a definition. */
const LONE_STATE = 'StateName';

const invalidDefinition = (reason: string) =>
  new StatesApiError('InvalidDefinition', `Invalid State Machine Definition: '${reason}'`);

function compiled(source: Source): Program {
  const { program, diagnostics } = compile(source);
  refuseErrors(findingsOf(source, diagnostics));
  return program!;
}

/** A definition of this state, and of an end for each one that it leads to. */
function around(name: string, state: Json, QueryLanguage?: Json): string {
  const lists = isObject(state) ? [state.Choices, state.Catch].flat() : [];
  const targets = [state, ...lists].flatMap((exit) => (isObject(exit) ? [exit.Next, exit.Default] : []));
  const ends = targets.flatMap((target) => (typeof target === 'string' ? [[target, { Type: 'Succeed' }]] : []));
  const States = { ...(Object.fromEntries(ends) as JsonObject), [name]: state };
  return JSON.stringify({ QueryLanguage, StartAt: name, States });
}

function sourceOf(machine: string, definition: string, stateName: string | undefined): Source {
  if (stateName === undefined) {
    const state = jsonIn(definition, (reason) => invalidDefinition(`INVALID_JSON_DESCRIPTION: ${reason}`));
    return sourceFor(machine, around(LONE_STATE, state));
  }
  const { states, document } = compiled(sourceFor(machine, definition));
  const state = states.get(stateName);
  if (!state) throw validationError('State not found in definition');
  return sourceFor(machine, around(stateName, state.at.value, document.fields?.get('QueryLanguage')?.value));
}

/** Only a Task that does its work needs actions, settings and a resource that packrun has. */
async function planFor({ context }: Call, source: Source, state: State, isMocked: boolean): Promise<string> {
  if (state.type === 'Task' && !isMocked) return (await context.definitions.plan(source)).plan;
  const plan = { language: statesLanguage.language, source, actions: {}, given: [], isFile: true };
  return context.plans.put(context.namespace, { format: 1, ...plan });
}

function inspectionOf({ seen: { variables, ...seen }, errorDetails }: TrialReport) {
  const shown = Object.entries(seen).map(([field, value]) => [
    field,
    /^(max|tolerated)/.test(field) ? value : textOf(value),
  ]);
  const hasVariables = isObject(variables) && Object.keys(variables).length > 0;
  return {
    ...(Object.fromEntries(shown) as JsonObject),
    variables: hasVariables ? textOf(variables) : undefined,
    errorDetails,
  };
}

export const testStateOperations = {
  TestState: operation(
    'author',
    {
      definition: DEFINITION,
      roleArn: ARN.optional(),
      input: z.string().default('{}'),
      inspectionLevel: z.enum(['INFO', 'DEBUG', 'TRACE']).default('INFO'),
      stateName: NAME.optional(),
      ...TRIAL_FIELDS,
    },
    async (call, request) => {
      const { context, principal, account } = call;
      demandTarget(principal, undefined);
      const source = sourceOf('TestState', request.definition, request.stateName);
      const { root, states } = compiled(source);
      const state = states.get(root.startAt)!;
      const trial = await trialFor(state, request);
      if (state.type === 'Task' && !trial.mock && request.roleArn === undefined)
        throw validationError('RoleArn must be specified when testing a Task state');

      const input = inputIn(request.input);
      const plan = await planFor(call, source, state, trial.mock !== undefined);
      const runId = newRunId(context.clock.now(), context.uuid());
      const started: ExecutionContext = { ...account, name: runId, expressId: runId, roleArn: request.roleArn, trial };
      const origin = { name: source.name, plan, isInternal: true, startedBy: principal.user };
      const begun = await withAudit(call, state.name, () =>
        context.driver.start({
          namespace: context.namespace,
          runId,
          ...origin,
          input,
          context: JSON.parse(JSON.stringify(started)) as Json,
        }),
      );

      const outcome = (await awaitOutcome(call, begun)).meta.outcome!;
      const { cells } = (await context.driver.inspect(addressOf(call, begun))) ?? {};
      const report = (cells?.get(TRIAL_CELL) as TrialReport | undefined) ?? { seen: {} };
      if (report.refusal) throw validationError(report.refusal);
      const { status = 'FAILED', nextState } = report;
      const error = 'error' in outcome ? outcome.error : report.error;
      return {
        status,
        output: 'output' in outcome && status !== 'RETRIABLE' ? textOf(outcome.output) : undefined,
        error: error?.name,
        cause: error?.message,
        nextState,
        inspectionData: request.inspectionLevel === 'INFO' ? undefined : inspectionOf(report),
      };
    },
  ),
};
