import type { EngineApi } from '../client/engine-api.ts';
import { callOn, clientOf, type OperationClient } from '../client/operations.ts';
import { demandRole, type Principal } from '../features/common/principal.ts';
import { admit } from './guard.ts';

/** A client that may do just what this principal's requests may. */
export function guardedClient(engine: EngineApi, principal: Principal): OperationClient {
  const client = engine.client(principal.namespace, principal);
  return clientOf(async (operation, args) => {
    demandRole(principal, operation.role);
    await admit(engine, principal, operation, args);
    return callOn(client, operation, args);
  });
}
