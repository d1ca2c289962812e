import { isOptimised, type OptimisedApi } from '../../../commands/services.ts';
import { CallError } from '../call-error.ts';
import { invokeApi } from '../http/api-gateway.ts';
import { invokeHttp } from '../http/http-task.ts';
import type { SdkRequest } from '../sdk/sdk.ts';
import { invokeModel } from './bedrock.ts';
import { runTask } from './ecs.ts';
import * as emr from './emr.ts';
import { at, STOP_REASON, type Integration } from './integration.ts';
import { startExecution, stepFunctionsAction } from './states.ts';

/** By the client of the SDK. */
export const NAMINGS: Record<string, SdkRequest['naming']> = {
  athena: { prefix: 'Athena', label: 'AmazonAthena' },
  batch: { prefix: 'Batch', label: 'AWSBatch' },
  bedrock: { prefix: 'Bedrock', label: 'AmazonBedrock' },
  bedrockruntime: { prefix: 'Bedrock', label: 'AmazonBedrockRuntime' },
  codebuild: { prefix: 'CodeBuild', label: 'AWSCodeBuild' },
  dynamodb: { prefix: 'DynamoDB', label: 'AmazonDynamoDBv2' },
  ecs: { prefix: 'ECS', label: 'AmazonECS', fillsLists: true },
  emr: { prefix: 'EMR', label: 'AmazonElasticMapReduce' },
  eventbridge: { prefix: 'EventBridge', label: 'AmazonEventBridge' },
  glue: { prefix: 'Glue', label: 'AWSGlue' },
  mediaconvert: { prefix: 'MediaConvert', label: 'AWSMediaConvert' },
  sagemaker: { prefix: 'SageMaker', label: 'AmazonSageMaker' },
  sfn: { prefix: 'StepFunctions', label: 'AWSStepFunctions' },
  sns: { prefix: 'SNS', label: 'AmazonSNS' },
  sqs: { prefix: 'SQS', label: 'AmazonSQS' },
};

const codeBuild = (kind: 'Build' | 'BuildBatch', plural: string): Integration => ({
  job: {
    keyOf: (started) => ({ Id: at(started, `${kind}.Id`) }),
    async describe(service, { Id = null }) {
      const found = at(await service.ask(`batchGet${plural}`, { Ids: [Id] }), `${plural}.0`);
      return found && { [kind]: found };
    },
    status: `${kind}.${kind}Status`,
    succeeded: ['SUCCEEDED'],
    failed: ['FAILED', 'FAULT', 'STOPPED', 'TIMED_OUT'],
    stop: (service, key) => service.ask(`stop${kind}`, key),
  },
});

const sageMaker = (kind: string): Integration => ({
  job: {
    keyOf: (_, input) => ({ [`${kind}Name`]: at(input, `${kind}Name`) }),
    describe: (service, key) => service.ask(`describe${kind}`, key),
    status: `${kind}Status`,
    succeeded: ['Completed'],
    failed: ['Failed', 'Stopped'],
    stop: (service, key) => service.ask(`stop${kind}`, key),
  },
});

/** Those that are more than a call of the action of their name. */
const INTEGRATIONS: Partial<Record<OptimisedApi, Integration>> = {
  'apigateway:invoke': { start: invokeApi },
  'athena:startQueryExecution': {
    job: {
      keyOf: ({ QueryExecutionId = null }) => ({ QueryExecutionId }),
      describe: (service, key) => service.ask('getQueryExecution', key),
      status: 'QueryExecution.Status.State',
      succeeded: ['SUCCEEDED'],
      failed: ['FAILED', 'CANCELLED'],
      stop: (service, key) => service.ask('stopQueryExecution', key),
    },
  },
  'batch:submitJob': {
    job: {
      keyOf: ({ JobId = null }) => ({ JobId }),
      describe: async (service, { JobId = null }) => at(await service.ask('describeJobs', { Jobs: [JobId] }), 'Jobs.0'),
      status: 'Status',
      succeeded: ['SUCCEEDED'],
      failed: ['FAILED'],
      stop: (service, key) => service.ask('terminateJob', { ...key, Reason: STOP_REASON }),
    },
  },
  'bedrock:createModelCustomizationJob': {
    job: {
      keyOf: ({ JobArn = null }) => ({ JobIdentifier: JobArn }),
      describe: (service, key) => service.ask('getModelCustomizationJob', key),
      status: 'Status',
      succeeded: ['Completed'],
      failed: ['Failed', 'Stopped'],
      stop: (service, key) => service.ask('stopModelCustomizationJob', key),
    },
  },
  'bedrock:invokeModel': invokeModel,
  'codebuild:retryBuild': codeBuild('Build', 'Builds'),
  'codebuild:retryBuildBatch': codeBuild('BuildBatch', 'BuildBatches'),
  'codebuild:startBuild': codeBuild('Build', 'Builds'),
  'codebuild:startBuildBatch': codeBuild('BuildBatch', 'BuildBatches'),
  'ecs:runTask': runTask,
  'elasticmapreduce:addStep': emr.addStep,
  'elasticmapreduce:cancelStep': emr.cancelStep,
  'elasticmapreduce:createCluster': emr.createCluster,
  'elasticmapreduce:setClusterTerminationProtection': emr.setClusterTerminationProtection,
  'elasticmapreduce:terminateCluster': emr.terminateCluster,
  'events:putEvents': {
    async start(service, input) {
      const result = await service.start(input, { hasMetadata: false });
      if (result.FailedEntryCount) throw new CallError('EventBridge.FailedEntry', JSON.stringify(result));
      return result;
    },
  },
  'glue:startJobRun': {
    start: async (service, input) => ({ ...(await service.start(input)), JobName: input.JobName ?? null }),
    job: {
      keyOf: ({ JobName = null, JobRunId = null }) => ({ JobName, RunId: JobRunId }),
      describe: async (service, key) => at(await service.ask('getJobRun', key), 'JobRun'),
      status: 'JobRunState',
      succeeded: ['SUCCEEDED'],
      failed: ['FAILED', 'STOPPED', 'TIMEOUT', 'ERROR', 'EXPIRED'],
      stop: (service, { RunId = null, ...key }) => service.ask('batchStopJobRun', { ...key, JobRunIds: [RunId] }),
    },
  },
  'http:invoke': { start: invokeHttp },
  'mediaconvert:createJob': {
    job: {
      keyOf: (started) => ({ Id: at(started, 'Job.Id') }),
      describe: (service, key) => service.ask('getJob', key),
      status: 'Job.Status',
      succeeded: ['COMPLETE'],
      failed: ['CANCELED', 'ERROR'],
      stop: (service, key) => service.ask('cancelJob', key),
    },
  },
  'sagemaker:createHyperParameterTuningJob': sageMaker('HyperParameterTuningJob'),
  'sagemaker:createLabelingJob': sageMaker('LabelingJob'),
  'sagemaker:createProcessingJob': sageMaker('ProcessingJob'),
  'sagemaker:createTrainingJob': sageMaker('TrainingJob'),
  'sagemaker:createTransformJob': sageMaker('TransformJob'),
  'states:startExecution': startExecution,
};

export function integrationOf(api: string): Integration {
  const [, action] = /^aws-sdk:sfn:(.+)/.exec(api) ?? [];
  return action ? stepFunctionsAction(action) : (isOptimised(api) && INTEGRATIONS[api]) || {};
}
