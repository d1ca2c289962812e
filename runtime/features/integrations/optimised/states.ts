import { jsonOrText } from '../bodies.ts';
import { STOP_REASON, type Integration } from './integration.ts';

export const startExecution: Integration = {
  // A name is the idempotency token of an execution.
  start: (service, input) => service.start({ ...input, Name: input.Name ?? service.token }),
  job: {
    keyOf: ({ ExecutionArn = null }) => ({ ExecutionArn }),
    async describe(service, key) {
      const execution = await service.ask('describeExecution', key);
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
    stop: (service, key) => service.ask('stopExecution', { ...key, Cause: STOP_REASON }),
  },
};
