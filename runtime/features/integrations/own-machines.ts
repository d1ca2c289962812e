import { isRefusal } from '../../base/errors.ts';
import { isObject, type Json, type JsonObject } from '../../base/json.ts';
import { executionArn, parseStatesArn } from '../../commands/state-machine-arns.ts';
import { sdkMetadata } from '../../hosts/sdk-metadata.ts';
import { childRunId, detachedRunId } from '../common/run-ids.ts';
import { Activities } from '../state-machines/activities.ts';
import { refusal, StatesApiError, typeOf } from '../state-machines/errors.ts';
import { startExecution } from '../state-machines/executions.ts';
import { findMachine } from '../state-machines/machines.ts';
import { jsonOrText, textOf } from './bodies.ts';
import { demandFields } from './call-error.ts';
import type { Service } from './optimised/integration.ts';
import { refused } from './sdk/errors.ts';
import { capitalized } from './sdk/names.ts';
import { timeIn } from './sdk/shapes.ts';

// Calls of Step Functions that concern a state machine of this namespace, and so never leave packrun.

const SUBJECTS = [
  'StateMachine',
  'StateMachineAlias',
  'StateMachineVersion',
  'Execution',
  'MapRun',
  'Activity',
  'Resource',
];
/** Their keys are the user's. */
const MAPS = ['assignedVariables', 'variableReferences'];
const TEXTS = ['input', 'output', 'definition', 'cause'];

/** A task token of AWS. */
const FOREIGN_TOKEN = /^[A-Za-z\d+/=]{100,}$/;

/**
 * Goes by a name alone, since packrun keeps no regions or accounts apart. But a Task that assumes a role means that
 * role's account, where a state machine of the same name may be another.
 */
export async function staysHere({ context, call: { roleArn } }: Service, input: JsonObject): Promise<boolean> {
  if (typeof input.TaskToken === 'string') return !FOREIGN_TOKEN.test(input.TaskToken);
  const text = SUBJECTS.map((subject) => input[`${subject}Arn`]).find((it) => typeof it === 'string') ?? '';
  const arn = parseStatesArn(text);
  if (!arn || text.startsWith('arn:packrun:')) return arn !== undefined;
  const name = arn.name.split('/', 1)[0]!;
  if (arn.type === 'activity') return !roleArn && (await new Activities(context).find(name)) !== undefined;
  const machine = await findMachine(context, name);
  const accountOf = (role?: string) => role?.split(':')[4];
  return machine !== undefined && (!roleArn || accountOf(machine.record.configuration.roleArn) === accountOf(roleArn));
}

export function askHere(service: Service, action: string, input: JsonObject): Promise<JsonObject> {
  return asAws(service, async () => {
    const answer = await service.askOwnApi(capitalized(action), toWire(input) as JsonObject);
    return fromWire(answer, service.naming !== undefined) as JsonObject;
  });
}

/**
 * An execution that the Task waits for is a child of its run. Any other is a run of its own, so that a state machine can
 * hand over to itself for ever. For `.sync`, the result also has the fields by which the wait finds the run.
 */
export function startHere(service: Service, input: JsonObject): Promise<JsonObject> {
  const { context, dispatch, call, naming, token } = service;
  demandFields(input, ['StateMachineArn', 'Name', 'Input', 'TraceHeader']);
  const { StateMachineArn = null, Name, Input, TraceHeader } = input;
  const optional = (value: Json | undefined) => (value === undefined || value === null ? undefined : textOf(value));
  return asAws(service, async (): Promise<JsonObject> => {
    const arn = parseStatesArn(textOf(StateMachineArn));
    if (arn?.type !== 'stateMachine') throw refusal('InvalidArn', textOf(StateMachineArn));
    const request = { arn, name: optional(Name), input: inputOf(Input), traceHeader: optional(TraceHeader) };
    const { namespace, runId: ownId, id, startedBy, traceparent, labels, priority, top } = dispatch;
    const origin = { startedBy, traceparent };
    const startAsChild = () => {
      // It answers a command that was never issued. Its end has the Task ask for its description instead.
      const [parent, depth] = [{ runId: ownId, id: -id }, dispatch.depth + 1];
      const runId = childRunId(ownId, -id);
      const child = { ...origin, parent, depth, labels, priority, top: call.hasToken ? undefined : top };
      return context.trees.admit({ namespace, runId }, depth, () =>
        startExecution(context, { ...request, runId, origin: child }),
      );
    };
    const { arn: ExecutionArn, run } = await ((call.waits ?? call.hasToken)
      ? startAsChild()
      : startExecution(context, { ...request, runId: detachedRunId(ownId, id), origin }));

    if (call.waits) {
      const isChild = run.runId === childRunId(ownId, -id);
      return { IsHere: true, IsChild: isChild, ExecutionArn: executionArn(arn, arn.name, run.runId) };
    }
    const StartDate = timeIn(new Date(run.meta.startedAt), { isOptimised: naming !== undefined });
    return {
      ExecutionArn,
      StartDate,
      ...(naming && sdkMetadata({ status: 200, rawHeaders: ['x-amzn-RequestId', token] })),
    };
  });
}

function inputOf(given: Json | undefined): Json {
  if (typeof given !== 'string') return given ?? {};
  const parsed = jsonOrText(given);
  if (parsed !== given) return parsed;
  throw new StatesApiError(
    'InvalidExecutionInput',
    "Invalid State Machine Execution Input: 'It is a text, and no JSON'",
  );
}

async function asAws({ naming, token }: Service, work: () => Promise<JsonObject>): Promise<JsonObject> {
  try {
    return await work();
  } catch (error) {
    if (!isRefusal(error)) throw error;
    const type = typeOf(error);
    throw refused(naming ?? 'SFN', { type, code: type, message: error.message, status: 400, requestId: token }, error);
  }
}

function toWire(value: Json): Json {
  if (Array.isArray(value)) return value.map(toWire);
  if (!isObject(value)) return value;
  const given = Object.entries(value).filter(([, part]) => part !== null);
  return Object.fromEntries(
    given.map(([field, part]) => {
      const name = field.charAt(0).toLowerCase() + field.slice(1);
      return [name, TEXTS.includes(name) ? textOf(part) : toWire(part)];
    }),
  );
}

function fromWire(value: Json, isOptimised: boolean): Json {
  if (Array.isArray(value)) return value.map((item) => fromWire(item, isOptimised));
  if (!isObject(value)) return value;
  const convert = (name: string, part: Json) => {
    if (typeof part === 'number' && /Date$|^timestamp$/.test(name))
      return timeIn(new Date(Math.round(1000 * part)), { isOptimised });
    return MAPS.includes(name) ? part : fromWire(part, isOptimised);
  };
  return Object.fromEntries(Object.entries(value).map(([name, part]) => [capitalized(name), convert(name, part)]));
}
