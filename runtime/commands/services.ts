import type { JsonObject } from '../base/json.ts';
import type { Command, CommandId } from '../driver/interpreter.ts';

/** A call of a service, as a service integration of Step Functions makes it. */
export type ServiceCall = {
  /** What follows `arn:aws:states:::`, less any suffix: `sqs:sendMessage`, or `aws-sdk:s3:getObject`. */
  api: string;
  /** With names in PascalCase. */
  input: JsonObject;
  /** Waits for the end of the job that the call starts. */
  waits?: 'sync' | 'sync:2';
  /** What the call starts is given a task token, which it may answer. */
  hasToken?: true;
  /** The role to assume for the call. */
  roleArn?: string;
};

export const SERVICE_CALL = 'service.call';

/** A call that no service would take. As in Step Functions, neither Retry nor Catch takes it. */
export const INVALID_CALL = 'States.Runtime';

/** Replies with the result or the error that Step Functions would give. */
export function callService(call: ServiceCall): Command {
  return { name: SERVICE_CALL, input: call };
}

/** With this cell, a cancel of the command leaves its job running. */
export const leftJobCell = (command: CommandId) => `left:${command}`;

export type Suffix = 'sync' | 'sync:2' | 'waitForTaskToken';

const [ONLY, JOB, TOKEN] = [[], ['sync'], ['waitForTaskToken']] as const;
const BOTH = [...JOB, ...TOKEN] as const;

/** The optimised integrations, each with the suffixes that it takes. `lambda:invoke` has a command of its own. */
export const OPTIMISED = {
  'apigateway:invoke': TOKEN,
  'athena:getQueryExecution': ONLY,
  'athena:getQueryResults': ONLY,
  'athena:startQueryExecution': JOB,
  'athena:stopQueryExecution': ONLY,
  'batch:submitJob': JOB,
  'bedrock:createModelCustomizationJob': JOB,
  'bedrock:invokeModel': TOKEN,
  'codebuild:batchDeleteBuilds': ONLY,
  'codebuild:batchGetReports': ONLY,
  'codebuild:deleteBuildBatch': ONLY,
  'codebuild:retryBuild': JOB,
  'codebuild:retryBuildBatch': JOB,
  'codebuild:startBuild': JOB,
  'codebuild:startBuildBatch': JOB,
  'codebuild:stopBuild': ONLY,
  'codebuild:stopBuildBatch': ONLY,
  'dynamodb:deleteItem': ONLY,
  'dynamodb:getItem': ONLY,
  'dynamodb:putItem': ONLY,
  'dynamodb:updateItem': ONLY,
  'ecs:runTask': BOTH,
  'elasticmapreduce:addStep': JOB,
  'elasticmapreduce:cancelStep': ONLY,
  'elasticmapreduce:createCluster': JOB,
  'elasticmapreduce:setClusterTerminationProtection': ONLY,
  'elasticmapreduce:terminateCluster': JOB,
  'events:putEvents': TOKEN,
  'glue:startJobRun': JOB,
  'http:invoke': ONLY,
  'mediaconvert:createJob': JOB,
  'sagemaker:createEndpoint': ONLY,
  'sagemaker:createEndpointConfig': ONLY,
  'sagemaker:createHyperParameterTuningJob': JOB,
  'sagemaker:createLabelingJob': JOB,
  'sagemaker:createModel': ONLY,
  'sagemaker:createProcessingJob': JOB,
  'sagemaker:createTrainingJob': JOB,
  'sagemaker:createTransformJob': JOB,
  'sagemaker:updateEndpoint': ONLY,
  'sns:publish': TOKEN,
  'sqs:sendMessage': TOKEN,
  'states:startExecution': [...BOTH, 'sync:2'],
} as const satisfies Record<string, readonly Suffix[]>;

export type OptimisedApi = keyof typeof OPTIMISED;

export const isOptimised = (api: string): api is OptimisedApi => Object.hasOwn(OPTIMISED, api);

/** Gives nothing for an integration that packrun lacks. */
export function suffixesOf(api: string): readonly Suffix[] | undefined {
  if (isOptimised(api)) return OPTIMISED[api];
  return /^aws-sdk:[a-z][a-z\d]*:[a-z][A-Za-z\d]*$/.test(api) ? TOKEN : undefined;
}

const CLIENTS: Record<string, string> = { elasticmapreduce: 'emr', events: 'eventbridge', states: 'sfn' };

/** The client of the AWS SDK that makes the call, and its action. The two that send plain HTTP have none. */
export function sdkActionOf(api: string): { service: string; action: string } | undefined {
  if (api === 'http:invoke' || api === 'apigateway:invoke') return undefined;
  const [action = '', service = ''] = api.split(':').reverse();
  if (!isOptimised(api)) return { service, action };
  return { service: api === 'bedrock:invokeModel' ? 'bedrockruntime' : (CLIENTS[service] ?? service), action };
}
