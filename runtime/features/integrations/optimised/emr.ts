import type { JsonObject } from '../../../base/json.ts';
import { at, type Integration, type Job, type Service } from './integration.ts';

// These integrations have names of their own for EMR's actions and fields.

const terminate = (service: Service, { ClusterId = null }: JsonObject) =>
  service.ask('terminateJobFlows', { JobFlowIds: [ClusterId] });

const cluster = {
  keyOf: (started, input) => ({ ClusterId: started.ClusterId ?? input.ClusterId ?? null }),
  describe: async (service, key) => ({ ...key, ...(await service.ask('describeCluster', key)) }),
  status: 'Cluster.Status.State',
} satisfies Partial<Job>;

export const createCluster: Integration = {
  async start(service, input) {
    const { JobFlowId = null, ...rest } = await service.start(input, { action: 'runJobFlow' });
    return { ClusterId: JobFlowId, ...rest };
  },
  job: {
    ...cluster,
    succeeded: ['RUNNING', 'WAITING'],
    failed: ['TERMINATED', 'TERMINATED_WITH_ERRORS'],
    stop: terminate,
  },
};

export const terminateCluster: Integration = {
  start: (service, { ClusterId = null, ...rest }) =>
    service.start({ ...rest, JobFlowIds: [ClusterId] }, { action: 'terminateJobFlows' }),
  job: { ...cluster, succeeded: ['TERMINATED', 'TERMINATED_WITH_ERRORS'], failed: [] },
};

export const setClusterTerminationProtection: Integration = {
  start: (service, { ClusterId = null, ...rest }) =>
    service.start({ ...rest, JobFlowIds: [ClusterId] }, { action: 'setTerminationProtection' }),
};

export const addStep: Integration = {
  async start(service, { ClusterId = null, Step = null, ...rest }) {
    const input = { ...rest, JobFlowId: ClusterId, Steps: [Step] };
    const { StepIds, ...others } = await service.start(input, { action: 'addJobFlowSteps' });
    return { StepId: at(StepIds, '0'), ...others };
  },
  job: {
    keyOf: ({ StepId = null }, { ClusterId = null }) => ({ ClusterId, StepId }),
    describe: (service, key) => service.ask('describeStep', key),
    status: 'Step.Status.State',
    succeeded: ['COMPLETED'],
    failed: ['CANCELLED', 'FAILED', 'INTERRUPTED'],
    stop: (service, { StepId = null, ...key }) => service.ask('cancelSteps', { ...key, StepIds: [StepId] }),
  },
};

export const cancelStep: Integration = {
  start: (service, { StepId = null, ...rest }) =>
    service.start({ ...rest, StepIds: [StepId] }, { action: 'cancelSteps' }),
};
