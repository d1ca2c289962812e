import { ownValue, type JsonObject } from '../base/json.ts';
import type { EngineContext } from '../client/engine-api.ts';
import { localClient } from '../client/local.ts';
import { DEFAULT_ACCOUNT } from '../commands/state-machine-arns.ts';
import { demandRole, type Principal } from '../features/common/principal.ts';
import { StatesApiError } from '../features/state-machines/errors.ts';
import { OPERATIONS } from './operations.ts';

/** Serves an operation for a Task, which may do what the author of its definition may. */
export async function serveInside(context: EngineContext, name: string, body: JsonObject, signal: AbortSignal) {
  const operation = ownValue(OPERATIONS, name);
  if (!operation)
    throw new StatesApiError('UnknownOperationException', `packrun does not have the operation "${name}".`);
  const principal: Principal = { ...context.caller, namespace: context.namespace, role: 'author' };
  demandRole(principal, operation.role, name);
  const call = { operation: name, context, client: localClient(context), principal, account: DEFAULT_ACCOUNT, signal };
  return JSON.parse(JSON.stringify((await operation.serve(call, body)) ?? {})) as JsonObject;
}
