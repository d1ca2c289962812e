import { SQSClient, SendMessageCommand } from '@aws-sdk/client-sqs';
import type { SQSBatchResponse, SQSEvent, SQSRecord } from 'aws-lambda';
import { attend } from '../../automic/connector/attending.ts';
import { warn } from '../../base/log.ts';
import { remoteClient } from '../../client/remote.ts';
import { timeouts } from '../../platform/aws/client.ts';
import { VARIABLES } from './deployment.ts';
import { variable } from './environment.ts';

/** A longer script is not waited for: its request goes round the queue again, ever more slowly. */
const WAIT_SECONDS = 10;
const LONGEST_DELAY_SECONDS = 60;
const PROGRESS = 'packrun-progress';

const sqs = new SQSClient({ ...timeouts(10_000), useQueueUrlAsEndpoint: false });
const connect = (token: string) => remoteClient(variable('apiUrl'), token);

async function serve({ body: xml, attributes, messageAttributes }: SQSRecord): Promise<void> {
  const [sentAt, runId] = (messageAttributes?.[PROGRESS]?.stringValue ?? attributes.SentTimestamp).split(' ');
  const pending = { xml, sentAt: Number(sentAt) || Date.now(), runId };
  const system = process.env[VARIABLES.automicSystem];
  const next = await attend(pending, connect, { waitSeconds: runId ? 0 : WAIT_SECONDS }, system);
  if (typeof next === 'string') {
    await sqs.send(new SendMessageCommand({ QueueUrl: variable('replyQueueUrl'), MessageBody: next }));
    return;
  }
  const again = new SendMessageCommand({
    QueueUrl: variable('requestQueueUrl'),
    MessageBody: xml,
    MessageAttributes: { [PROGRESS]: { DataType: 'String', StringValue: `${next.sentAt} ${next.runId ?? ''}`.trim() } },
    DelaySeconds: Math.max(1, Math.min(Math.ceil((Date.now() - next.sentAt) / 5000), LONGEST_DELAY_SECONDS)),
  });
  await sqs.send(again);
}

/** Answers Automic's `apiscriptexec` requests. It reaches packrun only through the API, with each request's token. */
export async function handler({ Records }: SQSEvent): Promise<SQSBatchResponse> {
  const batchItemFailures: SQSBatchResponse['batchItemFailures'] = [];
  const fail = ({ messageId }: SQSRecord, error: unknown) => {
    warn(`The request in message ${messageId} goes back to the queue`, error);
    batchItemFailures.push({ itemIdentifier: messageId });
  };
  await Promise.all(Records.map((record) => serve(record).catch((error: unknown) => fail(record, error))));
  return { batchItemFailures };
}
