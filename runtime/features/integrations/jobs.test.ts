import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { remoteClient } from '../../client/remote.ts';
import { startBackEnd, startServer } from '../../../test/harness/back-ends.ts';
import { eventually } from '../../../test/harness/support.ts';
import { OPTIMISED, sdkActionOf } from '../../commands/services.ts';
import { refusal, startMock } from './fixtures/mock.ts';
import { begin, call, outcome, task } from './fixtures/runs.ts';

let mock;
let backEnd;
let client;

beforeAll(async () => {
  mock = await startMock();
  backEnd = await startBackEnd('embedded', { env: { AWS_ENDPOINT_URL: mock.url } });
  ({ client } = backEnd);
});

afterAll(async () => {
  await backEnd?.stop();
  mock?.close();
});

const ecsTask = (lastStatus, exitCode) => ({
  tasks: [{ lastStatus, stopCode: 'EssentialContainerExited', containers: [{ exitCode }] }],
});

/** Each has the operations that start, describe and stop its job, and their data as it is on the wire. */
const JOBS = {
  'athena:startQueryExecution.sync': {
    start: ['StartQueryExecution', { QueryExecutionId: 'q' }],
    describe: ['GetQueryExecution', (State) => ({ QueryExecution: { Status: { State } } })],
    stop: ['StopQueryExecution', { QueryExecutionId: 'q' }],
    result: { QueryExecution: { Status: { State: 'SUCCEEDED' } } },
  },
  'batch:submitJob.sync': {
    start: ['/v1/submitjob', { jobId: 'j' }],
    describe: ['/v1/describejobs', (status) => ({ jobs: [{ status }] })],
    stop: ['/v1/terminatejob', { jobId: 'j' }],
    result: { Status: 'SUCCEEDED' },
  },
  'codebuild:startBuild.sync': {
    start: ['StartBuild', { build: { id: 'b' } }],
    describe: ['BatchGetBuilds', (buildStatus) => ({ builds: [{ buildStatus, endTime: 1_900_000_000 }] })],
    stop: ['StopBuild', { id: 'b' }],
    result: { Build: { BuildStatus: 'SUCCEEDED', EndTime: 1_900_000_000_000 } },
  },
  'codebuild:startBuildBatch.sync': {
    start: ['StartBuildBatch', { buildBatch: { id: 'b' } }],
    describe: ['BatchGetBuildBatches', (buildBatchStatus) => ({ buildBatches: [{ buildBatchStatus }] })],
    stop: ['StopBuildBatch', { id: 'b' }],
    result: { BuildBatch: { BuildBatchStatus: 'SUCCEEDED' } },
  },
  'ecs:runTask.sync': {
    start: ['RunTask', { tasks: [{ clusterArn: 'c', taskArn: 't' }] }],
    describe: ['DescribeTasks', (it) => (it === 'RUNNING' ? ecsTask(it) : ecsTask('STOPPED', Number(it === 'FAILED')))],
    stop: ['StopTask', { cluster: 'c', task: 't' }],
    result: { LastStatus: 'STOPPED', Containers: [{ ExitCode: 0, GpuIds: [] }] },
  },
  'elasticmapreduce:addStep.sync': {
    input: { ClusterId: 'j', Step: { Name: 'count' } },
    names: { SUCCEEDED: 'COMPLETED' },
    start: ['AddJobFlowSteps', { StepIds: ['s'] }],
    describe: ['DescribeStep', (State) => ({ Step: { Status: { State } } })],
    stop: ['CancelSteps', { ClusterId: 'j', StepIds: ['s'] }],
    result: { Step: { Status: { State: 'COMPLETED' } } },
  },
  'elasticmapreduce:createCluster.sync': {
    names: { RUNNING: 'STARTING', SUCCEEDED: 'WAITING', FAILED: 'TERMINATED_WITH_ERRORS' },
    start: ['RunJobFlow', { JobFlowId: 'j' }],
    describe: ['DescribeCluster', (State) => ({ Cluster: { Status: { State } } })],
    stop: ['TerminateJobFlows', { JobFlowIds: ['j'] }],
    result: { ClusterId: 'j', Cluster: { Status: { State: 'WAITING' } } },
  },
  'bedrock:createModelCustomizationJob.sync': {
    names: { SUCCEEDED: 'Completed', FAILED: 'Failed' },
    start: ['/model-customization-jobs', { jobArn: 'j' }],
    describe: ['/model-customization-jobs/j', (status) => ({ status })],
    stop: ['/model-customization-jobs/j/stop', {}],
    result: { Status: 'Completed' },
  },
  ...Object.fromEntries(
    ['HyperParameterTuningJob', 'LabelingJob', 'ProcessingJob', 'TrainingJob', 'TransformJob'].map((kind) => [
      `sagemaker:create${kind}.sync`,
      {
        input: { [`${kind}Name`]: 'j' },
        names: { SUCCEEDED: 'Completed', FAILED: 'Failed' },
        start: [`Create${kind}`, {}],
        describe: [`Describe${kind}`, (status) => ({ [`${kind}Status`]: status })],
        stop: [`Stop${kind}`, { [`${kind}Name`]: 'j' }],
        result: { [`${kind}Status`]: 'Completed' },
      },
    ]),
  ),
  'mediaconvert:createJob.sync': {
    names: { SUCCEEDED: 'COMPLETE', FAILED: 'ERROR' },
    start: ['/2017-08-29/jobs', { job: { id: 'j' } }],
    describe: ['/2017-08-29/jobs/j', (status) => ({ job: { status } })],
    stop: ['DELETE /2017-08-29/jobs/j', {}],
    result: { Job: { Status: 'COMPLETE' } },
  },
  'glue:startJobRun.sync': {
    input: { JobName: 'etl' },
    start: ['StartJobRun', { JobRunId: 'r' }],
    describe: ['GetJobRun', (JobRunState) => ({ JobRun: { JobRunState } })],
    stop: ['BatchStopJobRun', { JobName: 'etl', JobRunIds: ['r'] }],
    result: { JobRunState: 'SUCCEEDED' },
  },
  'states:startExecution.sync:2': {
    input: { StateMachineArn: 'arn:aws:states:eu-west-1:111111111111:stateMachine:elsewhere', Input: { a: 1 } },
    start: ['StartExecution', { executionArn: 'e' }],
    describe: ['DescribeExecution', (status) => ({ status, input: '{"a":1}', output: '[2]' })],
    stop: ['StopExecution', { executionArn: 'e' }],
    result: { Status: 'SUCCEEDED', Input: { a: 1 }, Output: [2] },
  },
};

function script(api, ...statuses) {
  const { start, describe, stop, names = {} } = JOBS[api];
  const answers = statuses.map((it) => (typeof it === 'string' ? { json: describe[1](names[it] ?? it) } : it));
  return {
    starts: mock.on(start[0], { json: start[1] }),
    polls: mock.on(describe[0], ...answers),
    stops: mock.on(stop[0], {}),
  };
}

test.concurrent.for(Object.keys(JOBS))('%s gives its job, fails with it, and stops it', async (api, { expect }) => {
  const { input = {}, result, stop } = JOBS[api];
  const succeeding = script(api, 'RUNNING', 'SUCCEEDED');
  expect(await call(client, api, input)).toMatchObject(result);
  expect(succeeding).toMatchObject({ starts: { length: 1 }, polls: { length: 2 }, stops: [] });

  script(api, 'FAILED');
  expect(await call(client, api, input)).toEqual({
    name: 'States.TaskFailed',
    message: expect.stringMatching(/^\{".*}$/),
  });

  const { polls, stops } = script(api, 'RUNNING');
  const runId = await begin(client, task(api, input));
  await eventually(() => polls.length > 0);
  await client.cancel(runId);
  expect((await eventually(() => stops[0])).json ?? {}).toMatchObject(stop[1]);
});

test('every optimised integration calls an action that its service has', async () => {
  const given = { 'bedrock:invokeModel': { ModelId: 'm', Body: {} } };
  for (const api of Object.keys(OPTIMISED).filter(sdkActionOf)) {
    const { name = '' } = await call(client, api, given[api] ?? {});
    expect(`${api} ${name}`).not.toMatch(/ (States\.Runtime|Packrun\.)/);
  }
});

const BATCH = 'batch:submitJob.sync';

test('a timeout stops the job', async () => {
  const { starts, stops } = script(BATCH, 'RUNNING');
  expect(await call(client, BATCH, {}, { TimeoutSeconds: 2 })).toMatchObject({ name: 'States.Timeout' });
  await eventually(() => stops.length >= starts.length);
  expect(stops[0].json.jobId).toBe('j');
});

test('a cancel during the start stops the job that the start answers with', async () => {
  const { stops } = script(BATCH, 'RUNNING');
  let answer;
  mock.on('/v1/submitjob', () => new Promise((resolve) => (answer = resolve)));
  const runId = await begin(client, task(BATCH, {}));
  await eventually(() => answer !== undefined);
  await client.cancel(runId);
  answer({ json: { jobId: 'late' } });
  expect((await eventually(() => stops[0])).json.jobId).toBe('late');
});

test('the wait outlasts throttling and a job that is not listed yet, but not a refusal', async () => {
  script(BATCH, refusal(429, 'TooManyRequestsException'), { json: { jobs: [] } }, 'SUCCEEDED');
  expect(await call(client, BATCH, {})).toEqual({ Status: 'SUCCEEDED' });
  script(BATCH, refusal(403, 'AccessDeniedException'));
  expect(await call(client, BATCH, {})).toMatchObject({ name: 'Batch.AWSBatchException' });
});

test('a task that ECS cannot place fails a Task that would wait for it', async () => {
  mock.on('RunTask', { json: { failures: [{ reason: 'RESOURCE:CPU' }] } });
  for (const suffix of ['sync', 'waitForTaskToken'])
    expect(await call(client, `ecs:runTask.${suffix}`, {})).toMatchObject({ name: 'AmazonECS.Unknown' });
  expect(await call(client, 'ecs:runTask', {})).toMatchObject({ Failures: [{ Reason: 'RESOURCE:CPU' }], Tasks: [] });
});

test('a job that is given the token may answer it, or just end', async () => {
  const parameters = { Parameters: { 'token.$': '$$.Task.Token' } };
  const { starts } = script(BATCH, 'RUNNING');
  const runId = await begin(client, task(BATCH, parameters));
  await client.answerTask((await eventually(() => starts[0])).json.parameters.token, { output: 'early' });
  expect(await outcome(client, runId)).toBe('early');
  script(BATCH, 'SUCCEEDED');
  expect(await call(client, BATCH, parameters)).toEqual({ Status: 'SUCCEEDED' });
});

test('after a crash, a start in doubt is repeated with its token, and a job is waited for and not started again', async () => {
  const api = 'athena:startQueryExecution.sync';
  const env = { AWS_ENDPOINT_URL: mock.url };
  const { polls } = script(api, 'RUNNING');
  const starts = mock.on('StartQueryExecution', () => new Promise(() => {}), { json: { QueryExecutionId: 'q' } });
  let server = await startServer({ env });
  onTestFinished(() => server.stop());
  const runId = await begin(remoteClient(server.url, server.token), task(api, {}));
  for (const awaited of [starts, polls]) {
    await eventually(() => awaited.length > 0);
    await server.stop('SIGKILL');
    server = await startServer({ env, home: server.home });
  }
  mock.on('GetQueryExecution', { json: JOBS[api].result });
  expect(await outcome(remoteClient(server.url, server.token), runId)).toEqual(JOBS[api].result);
  const [first] = starts.map(({ json }) => json.ClientRequestToken);
  expect(starts.map(({ json }) => json.ClientRequestToken)).toEqual([first, first]);
});
