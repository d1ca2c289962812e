import { CallError, invalidCall } from '../call-error.ts';
import { at, STOP_REASON, type Integration } from './integration.ts';

export const runTask: Integration = {
  async start(service, input) {
    const { waits, hasToken } = service.call;
    if (waits && Number(input.Count ?? 1) !== 1)
      throw invalidCall('ecs:runTask.sync waits for one task. Leave out Count, and start several with a Map state.');
    const started = await service.start(waits ? { StartedBy: 'AWS Step Functions', ...input } : input);
    // ECS answers 200 for a task that it cannot place, and nothing would ever end the wait.
    if ((waits ?? hasToken) && at(started, 'Failures.0'))
      throw new CallError('AmazonECS.Unknown', JSON.stringify(started.Failures));
    return started;
  },
  job: {
    keyOf: (started) => ({ Cluster: at(started, 'Tasks.0.ClusterArn'), Task: at(started, 'Tasks.0.TaskArn') }),
    describe: async (service, { Cluster = null, Task = null }) =>
      at(await service.ask('describeTasks', { Cluster, Tasks: [Task] }), 'Tasks.0'),
    status: 'LastStatus',
    succeeded: ['STOPPED', 'DELETED'],
    failed: [],
    hasFailed(task) {
      const codes = [at(task, 'Containers')].flat().map((container) => at(container, 'ExitCode'));
      return at(task, 'StopCode') !== 'EssentialContainerExited' || !codes.includes(0) || codes.some(Boolean);
    },
    stop: (service, key) => service.ask('stopTask', { ...key, Reason: STOP_REASON }),
  },
};
