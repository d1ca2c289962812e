import type { SQSBatchResponse } from 'aws-lambda';
import { messageOf } from '../../../runtime/base/errors.ts';
import type { Account } from '../account.ts';
import type { Message, Sqs } from '../services/sqs.ts';
import { REGION, arn } from '../template.ts';
import type { Functions } from './functions.ts';

export interface MappingProperties {
  EventSourceArn: string;
  FunctionName: string;
  BatchSize?: number;
  FunctionResponseTypes?: string[];
}

export interface PollerOptions {
  account: Account;
  sqs: Sqs;
  functions: Functions;
  /** Invocations at once. */
  concurrency: number;
  /** Stands in for the visibility timeout once an invocation has failed. */
  redeliverySeconds: number;
}

/** Lambda's side of an event source mapping: feeds a queue to a function. */
export class Poller {
  readonly queue: string;
  private stopped = false;

  constructor(
    private readonly mapping: MappingProperties,
    private readonly options: PollerOptions,
  ) {
    const { account, sqs, functions } = options;
    this.queue = mapping.EventSourceArn.split(':').at(-1) ?? '';
    const { role, timeoutSeconds } = functions.find(mapping.FunctionName).spec;
    account.limit(
      "A function's timeout, beside its queue's visibility timeout,",
      timeoutSeconds,
      sqs.visibilitySeconds(this.queue),
    );
    for (const action of ['sqs:ReceiveMessage', 'sqs:DeleteMessage', 'sqs:GetQueueAttributes']) {
      account.authorize(role, { action, resource: mapping.EventSourceArn });
    }
    this.poll().catch((error: unknown) => this.fail(error));
  }

  stop(): void {
    this.stopped = true;
  }

  private async poll(): Promise<void> {
    const underWay = new Set<Promise<unknown>>();
    while (!this.stopped) {
      const messages = await this.options.sqs.receive(this.queue, this.mapping.BatchSize ?? 10, 1);
      if (messages.length === 0) continue;
      const delivery: Promise<unknown> = this.deliver(messages)
        .catch((error: unknown) => this.fail(error))
        .finally(() => underWay.delete(delivery));
      underWay.add(delivery);
      if (underWay.size >= this.options.concurrency) await Promise.race(underWay);
    }
  }

  private async deliver(messages: Message[]): Promise<void> {
    const { account, sqs, functions, redeliverySeconds } = this.options;
    const target = functions.find(this.mapping.FunctionName);
    const Records = messages.map(({ MessageId, ReceiptHandle, Body, Attributes, MessageAttributes = {} }) => ({
      messageId: MessageId,
      receiptHandle: ReceiptHandle,
      body: Body,
      attributes: Attributes,
      messageAttributes: Object.fromEntries(
        Object.entries(MessageAttributes).map(([name, { StringValue }]) => [name, { stringValue: StringValue }]),
      ),
      eventSource: 'aws:sqs',
      eventSourceARN: arn('sqs', this.queue),
      awsRegion: REGION,
    }));
    const { failed, payload } = await target.invoke(JSON.stringify({ Records }));
    const readsFailures = !failed && this.mapping.FunctionResponseTypes?.includes('ReportBatchItemFailures');
    const response: Partial<SQSBatchResponse> | null = readsFailures ? JSON.parse(payload) : null;
    const refused = new Set(response?.batchItemFailures?.map((failure) => failure.itemIdentifier));

    // One receive and one delete for the batch.
    account.charge(target.spec.role, 'sqsRequests', 2);
    for (const { MessageId, ReceiptHandle } of messages) {
      await (failed || refused.has(MessageId)
        ? sqs.on(this.queue, 'ChangeMessageVisibility', { ReceiptHandle, VisibilityTimeout: redeliverySeconds })
        : sqs.on(this.queue, 'DeleteMessage', { ReceiptHandle }));
    }
  }

  private fail(error: unknown): void {
    if (!this.stopped) this.options.account.violations.push(`Polling ${this.queue} failed: ${messageOf(error)}`);
  }
}
