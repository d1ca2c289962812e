import { setTimeout as delay } from 'node:timers/promises';
import {
  GetQueueAttributesCommand,
  SendMessageBatchCommand,
  SQSClient,
  type SQSClientConfig,
} from '@aws-sdk/client-sqs';
import { backOffMs } from '../../base/back-off.ts';
import { PackrunError } from '../../base/errors.ts';
import { MAX_DELAY_MS, type OutgoingMessage, type Queue } from '../ports.ts';
import { timeouts } from './client.ts';

const BATCH_MESSAGES = 10;
const BATCH_BYTES = 256 * 1024;
const TRIES = 4;

export class SqsQueue implements Queue {
  private readonly client: SQSClient;

  constructor(
    private readonly url: string,
    config?: SQSClientConfig,
  ) {
    this.client = new SQSClient({ ...timeouts(10_000), useQueueUrlAsEndpoint: false, ...config });
  }

  async send(messages: OutgoingMessage[]): Promise<void> {
    await Promise.all(inBatches(messages).map((batch) => this.sendBatch(batch)));
  }

  async backlog(): Promise<number> {
    const AttributeNames = ['ApproximateNumberOfMessages', 'ApproximateNumberOfMessagesNotVisible'] as const;
    const { Attributes = {} } = await this.client.send(
      new GetQueueAttributesCommand({ QueueUrl: this.url, AttributeNames: [...AttributeNames] }),
    );
    return AttributeNames.reduce((sum, name) => sum + Number(Attributes[name] ?? 0), 0);
  }

  /** A batch can fail in part, with status 200, which the SDK does not retry. */
  private async sendBatch(batch: OutgoingMessage[]): Promise<void> {
    let entries = batch.map(({ body, delayMs = 0 }, index) => ({
      Id: String(index),
      MessageBody: body,
      DelaySeconds: Math.ceil(Math.min(Math.max(delayMs, 0), MAX_DELAY_MS) / 1000),
    }));
    for (let tries = 1; ; tries++) {
      const { Failed = [] } = await this.client.send(
        new SendMessageBatchCommand({ QueueUrl: this.url, Entries: entries }),
      );
      const failure = Failed.find((entry) => entry.SenderFault) ?? Failed[0];
      if (!failure) return;
      if (failure.SenderFault || tries === TRIES) {
        const reason = failure.Message ?? failure.Code;
        throw new PackrunError('unavailable', `SQS refused ${Failed.length} of ${batch.length} messages: ${reason}`);
      }
      entries = entries.filter((entry) => Failed.some(({ Id }) => Id === entry.Id));
      await delay(backOffMs({ firstMs: 25 }, tries));
    }
  }
}

function inBatches(messages: OutgoingMessage[]): OutgoingMessage[][] {
  const batches: OutgoingMessage[][] = [];
  let bytes = 0;
  for (const message of messages) {
    const size = Buffer.byteLength(message.body);
    const last = batches.at(-1);
    if (last && last.length < BATCH_MESSAGES && bytes + size <= BATCH_BYTES) {
      last.push(message);
      bytes += size;
    } else {
      batches.push([message]);
      bytes = size;
    }
  }
  return batches;
}
