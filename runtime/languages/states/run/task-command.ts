import { isObject, type Json } from '../../../base/json.ts';
import {
  awaitSignal,
  invokeAction,
  invokeLambda,
  startRun,
  type ActionInvocation,
  type LambdaInvocation,
} from '../../../commands/basic.ts';
import type { Command } from '../../../driver/interpreter.ts';
import { RUNTIME, StateError } from '../errors.ts';
import { oneOf } from '../expressions/settings.ts';
import { preview, refuseSecrets } from '../expressions/values.ts';
import type { Resource } from '../program.ts';

const INVOCATION_TYPE = oneOf('RequestResponse', 'Event', 'DryRun');

/** The command that does a Task's work. */
export function commandFor(
  { kind, name, at, row }: Resource,
  input: Json,
  options: Partial<ActionInvocation>,
): Command {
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
      return invokeLambda({ functionName: name, payload: input });
    case 'invoke':
      refuseSecrets(input, 'A Lambda function');
      return invokeLambda(lambdaInvocationOf(input));
    case 'unsupported':
      throw new StateError(RUNTIME, `packrun cannot call ${preview(at.value)}.`);
  }
}

function lambdaInvocationOf(input: Json): LambdaInvocation {
  const {
    FunctionName,
    Qualifier,
    InvocationType = 'RequestResponse',
    ClientContext,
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
  if (Payload !== undefined) invocation.payload = Payload;
  return invocation;
}
