import type { Context, SQSBatchResponse, SQSEvent, SQSRecord } from 'aws-lambda';
import type { Engine } from '../engine.ts';
import type { Invocation } from './invocation.ts';

/** Gives a batch of messages to the driver, and returns only when it is idle: work left running would be frozen. */
export function queueHandler(engine: Engine, invocation: Invocation) {
  return async (
    { Records }: SQSEvent,
    context: Pick<Context, 'getRemainingTimeInMillis'>,
  ): Promise<SQSBatchResponse> => {
    const batchItemFailures: SQSBatchResponse['batchItemFailures'] = [];
    const receive = ({ body, messageId }: SQSRecord) =>
      engine.driver.receive(body).catch((error: unknown) => {
        engine.driver.context.warn(`The message ${messageId} goes back to the queue`, error);
        batchItemFailures.push({ itemIdentifier: messageId });
      });
    await invocation.during(
      () => context.getRemainingTimeInMillis(),
      (graceMs) => engine.drain(graceMs),
      () => Promise.all(Records.map(receive)).then(() => engine.idle()),
    );
    return { batchItemFailures };
  };
}
