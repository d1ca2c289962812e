import { CfnOutput, Duration } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import { RecursiveLoop, type Code } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import { Queue, type IQueue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { VARIABLES } from '../runtime/compose/lambda/deployment.ts';
import { acknowledge } from './acknowledge.ts';
import { createFunction, type Network } from './functions.ts';
import { GUARDED_QUEUE, MAX_RECEIVES } from './storage.ts';

const TIMEOUT = Duration.minutes(2);

export interface AutomicQueues {
  readonly requests: IQueue;
  readonly replies: IQueue;
}

interface Props {
  code: Code;
  apiUrl: string;
  deadLetters: IQueue;
  network?: Network;
  system?: string;
}

/** The queues for Automic's `apiscriptexec` messages, and the function between them. */
export function createAutomicQueues(
  parent: Construct,
  { code, apiUrl, deadLetters, network, system }: Props,
): AutomicQueues {
  const scope = new Construct(parent, 'Automic');
  const requests = new Queue(scope, 'Requests', {
    ...GUARDED_QUEUE,
    visibilityTimeout: TIMEOUT.plus(Duration.minutes(1)),
    deadLetterQueue: { queue: deadLetters, maxReceiveCount: MAX_RECEIVES },
  });
  const replies = new Queue(scope, 'Replies', GUARDED_QUEUE);
  acknowledge(replies, 'SQS3');

  const connector = createFunction(scope, 'Connector', network, {
    description: "Runs Automic's script requests through packrun's API",
    code,
    handler: 'connector.handler',
    environment: {
      [VARIABLES.apiUrl]: apiUrl,
      [VARIABLES.requestQueueUrl]: requests.queueUrl,
      [VARIABLES.replyQueueUrl]: replies.queueUrl,
      ...(system && { [VARIABLES.automicSystem]: system }),
    },
    memorySize: 256,
    timeout: TIMEOUT,
    // A request whose script takes long goes round the queue until that has ended.
    recursiveLoop: RecursiveLoop.ALLOW,
    initialPolicy: [
      new PolicyStatement({ actions: ['sqs:SendMessage'], resources: [requests.queueArn, replies.queueArn] }),
    ],
  });
  connector.addEventSource(new SqsEventSource(requests, { batchSize: 10, reportBatchItemFailures: true }));
  new CfnOutput(scope, 'RequestQueue', { description: 'Send apiscriptexec requests here', value: requests.queueUrl });
  new CfnOutput(scope, 'ReplyQueue', { description: 'Their replies come here', value: replies.queueUrl });
  return { requests, replies };
}
