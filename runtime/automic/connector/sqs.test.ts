import { beforeAll, describe, expect, test } from 'vitest';
import { startBackEnd } from '../../../test/harness/back-ends.ts';
import { remoteClient } from '../../client/remote.ts';
import { attend } from './attending.ts';
import { connectorSuite, read, requestOf } from './connector.suite.ts';

async function overSqs() {
  const backEnd = await startBackEnd('aws', { shippedPacks: [], props: { automicQueues: { system: 'prod' } } });
  const { sqs } = backEnd.cloud;
  return {
    backEnd,
    send: (MessageBody) => sqs.on(sqs.named('AutomicRequests'), 'SendMessage', { MessageBody }),
    receive: async () => (await sqs.receive(sqs.named('AutomicReplies'), 10)).map(({ Body }) => Body),
    stop: () => backEnd.stop(),
  };
}

describe('the connector on SQS', () => {
  connectorSuite(overSqs, (tools) => {
    test('a request for another system is refused', async () => {
      const xml = requestOf('astray', ':EXIT', tools.token).replace('PROD', 'TEST');
      const refusal = { complcode: '3', returntext: expect.stringContaining('serves the system prod') };
      expect(await tools.ask('astray', xml)).toMatchObject(refusal);
    });

    // The function has stopped waiting, and sent the request back to its queue.
    let hasGoneRound = false;
    beforeAll(() => {
      tools.queues.backEnd.cloud.account.onCall = ({ action, resource }) => {
        hasGoneRound ||= action === 'sqs:SendMessage' && resource.includes('AutomicRequests');
      };
    });
    tools.hasGoneRound = () => hasGoneRound;
  });
});

test('while packrun is away, a request waits, unless its time has run out', async () => {
  const away = (token) => remoteClient('http://127.0.0.1:9', token);
  const sentAt = Date.now() - 5000;
  const patient = { xml: requestOf('a', ':EXIT', 'token'), sentAt };
  const hurried = { xml: requestOf('b', ':EXIT', 'token', { control: '<timeout unit="sec">2</timeout>' }), sentAt };
  const [again, reply] = await Promise.all([attend(patient, away, {}), attend(hurried, away, {})]);
  expect([again, read(reply).complcode]).toEqual([patient, '4']);
});
