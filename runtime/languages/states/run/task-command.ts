import { isObject, type Json } from '../../../base/json.ts';
import { offerActivityTask } from '../../../commands/activities.ts';
import { LARGEST_PAYLOAD } from '../../../commands/execution-events.ts';
import {
  awaitSignal,
  invokeAction,
  invokeLambda,
  startRun,
  type ActionInvocation,
  type LambdaInvocation,
} from '../../../commands/basic.ts';
import { callService, type ServiceCall } from '../../../commands/services.ts';
import type { Command } from '../../../driver/interpreter.ts';
import { RUNTIME, StateError } from '../errors.ts';
import { oneOf } from '../expressions/settings.ts';
import { preview, refuseSecrets } from '../expressions/values.ts';
import type { Resource } from '../program.ts';

const INVOCATION_TYPE = oneOf('RequestResponse', 'Event', 'DryRun');

/** The command that does a Task's work. */
export function commandFor(
  resource: Resource,
  input: Json,
  options: Partial<ActionInvocation>,
  credentials?: Json,
): Command {
  const { kind, name, at, row } = resource;
  switch (kind) {
    case 'command': {
      const named = name && row?.nameField ? { [row.nameField]: name } : {};
      return { name: row!.command, input: { ...(isObject(input) ? input : {}), ...named } };
    }
    case 'action':
      return invokeAction({ action: name, input, ...options });
    case 'run':
      return startRun({ target: name, input });
    case 'signal':
      return awaitSignal(name);
    case 'function':
      refuseSecrets(input, 'A Lambda function');
      return invokeLambda({ functionName: name, payload: input, ...roleIn(credentials) });
    case 'invoke':
      refuseSecrets(input, 'A Lambda function');
      return invokeLambda({ ...lambdaInvocationOf(input), ...roleIn(credentials) });
    case 'service':
      refuseSecrets(input, name);
      return callService({ ...serviceCallOf(resource, input), ...roleIn(credentials) });
    case 'activity':
    case 'unsupported':
      throw new StateError(RUNTIME, `packrun cannot call ${preview(at.value)}.`);
  }
}

export function activityOffer({ name }: Resource, input: Json, token: string, at: number): Command {
  refuseSecrets(input, 'An activity');
  if (Buffer.byteLength(JSON.stringify(input)) > LARGEST_PAYLOAD)
    throw new StateError('States.DataLimitExceeded', 'The input of an activity holds 256 KiB at most. Pass less.');
  return offerActivityTask({ activity: name, token, input, at });
}

export function roleIn(credentials: Json | undefined): { roleArn?: string } {
  if (credentials === undefined) return {};
  const roleArn = isObject(credentials) ? credentials.RoleArn : undefined;
  if (typeof roleArn === 'string' && /^arn:aws[\w-]*:iam::\w*:role\/\S+$/.test(roleArn)) return { roleArn };
  throw new StateError(RUNTIME, `Credentials needs a role's ARN as its RoleArn, and got ${preview(credentials)}.`);
}

function serviceCallOf({ name: api, waits, waitsForToken }: Resource, input: Json): ServiceCall {
  if (!isObject(input))
    throw new StateError(RUNTIME, `The parameters of ${api} must be an object, not ${preview(input)}.`);
  for (const field of api === 'apigateway:invoke' ? ['Headers', 'QueryParameters'] : []) {
    const given = input[field] ?? {};
    if (isObject(given) && Object.values(given).every(Array.isArray)) continue;
    throw new StateError(RUNTIME, `Each value of ${field} must be a list, as in { "name": ["value"] }.`);
  }
  return { api, input, ...(waits && { waits }), ...(waitsForToken && { hasToken: true }) };
}

function lambdaInvocationOf(input: Json): LambdaInvocation {
  const {
    FunctionName,
    Qualifier,
    InvocationType = 'RequestResponse',
    ClientContext,
    LogType,
    Payload,
  } = isObject(input) ? input : {};
  const invocationType = INVOCATION_TYPE.read(InvocationType);
  if (typeof FunctionName !== 'string')
    throw new StateError(RUNTIME, `lambda:invoke needs a FunctionName, and got ${preview(input)}.`);
  if (!invocationType)
    throw new StateError(
      RUNTIME,
      `InvocationType must be ${INVOCATION_TYPE.expected}, not ${preview(InvocationType)}.`,
    );
  const invocation: LambdaInvocation = { functionName: FunctionName, invocationType };
  if (typeof Qualifier === 'string' || typeof Qualifier === 'number') invocation.qualifier = String(Qualifier);
  if (typeof ClientContext === 'string') invocation.clientContext = ClientContext;
  if (LogType === 'Tail') invocation.hasLog = true;
  if (typeof Payload === 'string' && isJson(Payload)) invocation.payloadText = Payload;
  else if (Payload !== undefined && Payload !== null) invocation.payload = Payload;
  return invocation;
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
