import type { JsonObject } from '../../../base/json.ts';
import { jsonOrText } from '../bodies.ts';
import { askHere, startHere, staysHere } from '../own-machines.ts';
import { STOP_REASON, type Integration, type Service } from './integration.ts';

function ask(service: Service, action: string, { IsHere, ExecutionArn = null }: JsonObject, more?: JsonObject) {
  const input = { ExecutionArn, ...more };
  return IsHere ? askHere(service, action, input) : service.ask(action, input);
}

export const startExecution: Integration = {
  async start(service, input) {
    if (await staysHere(service, input)) return startHere(service, input);
    // A name is the idempotency token of an execution.
    return service.start({ ...input, Name: input.Name ?? service.token });
  },
  job: {
    keyOf: ({ IsHere = false, IsChild = false, ExecutionArn = null }) => ({ IsHere, IsChild, ExecutionArn }),
    reportsItsEnd: ({ IsChild }) => IsChild === true,
    async describe(service, key) {
      const execution = await ask(service, 'describeExecution', key);
      if (service.call.waits !== 'sync:2' || execution.Status !== 'SUCCEEDED') return execution;
      for (const field of ['Input', 'Output']) {
        const text = execution[field];
        if (typeof text === 'string') execution[field] = jsonOrText(text);
      }
      return execution;
    },
    status: 'Status',
    succeeded: ['SUCCEEDED'],
    failed: ['FAILED', 'TIMED_OUT', 'ABORTED'],
    stop: (service, key) => ask(service, 'stopExecution', key, { Cause: STOP_REASON }),
  },
};

/** `aws-sdk:sfn:ACTION`. */
export function stepFunctionsAction(action: string): Integration {
  if (action === 'startExecution') return startExecution;
  return {
    start: async (service, input) =>
      (await staysHere(service, input)) ? askHere(service, action, input) : service.start(input),
  };
}
