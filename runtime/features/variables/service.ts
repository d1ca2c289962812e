import type { JsonObject } from '../../base/json.ts';
import { hideSealed } from '../../base/sealed.ts';
import { idOfKey } from '../common/handlers.ts';
import { readRun } from '../common/run-lookup.ts';
import type { VariablesClient } from './client.ts';
import type { VariablesContext } from './context.ts';
import { RunVariables } from './run-variables.ts';
import { Variables } from './variables.ts';

export function variableService(context: VariablesContext): VariablesClient {
  const variables = new Variables(context.ledger, context.declared);
  return {
    get: (address) => variables.get(address),
    put: (write, key) => variables.put(write, idOfKey(key)),
    increment: (increment, key) => variables.increment(increment, idOfKey(key)),
    delete: (deletion, key) => variables.delete(deletion, idOfKey(key)),
    list: (query) => variables.list(query),
    async ofRun(runId) {
      await readRun(context, runId);
      return hideSealed(await new RunVariables(context).get(runId)) as JsonObject;
    },
  };
}
