import { once } from 'node:events';
import rhea from 'rhea';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startCable } from '../../../test/harness/agents.ts';
import { startBackEnd } from '../../../test/harness/back-ends.ts';
import { cli, eventually, lacksProgram, startCli } from '../../../test/harness/support.ts';
import { RemoteClient } from '../../client/remote.ts';
import { ownText, parseXml } from '../../languages/script/values/xml.ts';
import { attend } from './attending.ts';
import { RABBITMQ, startRabbitMq } from './fixtures/rabbitmq.ts';

const requestOf = (id, script, token, { client = 97, control = '' } = {}) => `<apiscriptexec>
  <uc-env request="${id}" release="1">
    <request name="apiscriptexec">
      <control>${control}</control>
      <login>
        <system>PROD</system><client>${client}</client><name>OPS</name><department>IT</department><passw>${token}</passw>
      </login>
      <script>
        <![CDATA[${script}]]>
      </script>
    </request>
  </uc-env>
</apiscriptexec>`;

function read(xml) {
  const [, envelope, result] = parseXml(xml);
  return {
    id: envelope.attributes.request,
    ...Object.fromEntries(result.children.map((it) => [it.name, ownText(it)])),
  };
}

async function overSqs() {
  const backEnd = await startBackEnd('aws', { shippedPacks: [], props: { automicQueues: true } });
  const { sqs } = backEnd.cloud;
  return {
    backEnd,
    send: (MessageBody) => sqs.on(sqs.named('AutomicRequests'), 'SendMessage', { MessageBody }),
    receive: async () => (await sqs.receive(sqs.named('AutomicReplies'), 10)).map(({ Body }) => Body),
    stop: () => backEnd.stop(),
  };
}

async function overAmqp() {
  const [backEnd, broker] = await Promise.all([startBackEnd('embedded'), startRabbitMq()]);
  const port = Number(new URL(broker.url).port);
  const cable = await startCable(`http://127.0.0.1:${port}`);
  const connector = startCli(['connector', '--requests', 'requests', '--replies', 'replies'], {
    env: { PACKRUN_URL: backEnd.url, PACKRUN_AMQP_URL: broker.url.replace(/\d+$/, new URL(cable.url).port) },
  });
  const connection = rhea
    .create_container()
    .connect({ host: '127.0.0.1', port, username: 'guest', password: 'guest', reconnect: false });
  const sender = connection
    .on('disconnected', () => undefined)
    .open_sender({ target: { address: 'requests', durable: 2 } });
  const replies = [];
  connection
    .open_receiver({ source: { address: 'replies', durable: 2 } })
    .on('message', ({ message }) => replies.push(message.body));
  await once(sender, 'sendable');
  return {
    backEnd,
    broker,
    cable,
    send: (body) => sender.send({ body: typeof body === 'string' ? body : rhea.message.data_section(body) }),
    receive: () => replies.splice(0),
    async stop() {
      connector.child.kill();
      await connector.ended;
      cable.close();
      broker.stop();
      await backEnd.stop();
    },
  };
}

function connectorSuite(open, more = (_tools) => undefined) {
  const tools = {
    inbox: [],
    async replyTo(id) {
      const index = () => tools.inbox.findIndex((reply) => reply.id === id);
      await eventually(async () => tools.inbox.push(...(await tools.queues.receive()).map(read)) && index() >= 0);
      return tools.inbox.splice(index(), 1)[0];
    },
    async ask(id, xml) {
      await tools.queues.send(xml);
      return tools.replyTo(id);
    },
  };
  const tokenFor = async (role) =>
    (await tools.queues.backEnd.client.tokens.create({ user: 'OPS', role, namespace: '97' })).token;
  beforeAll(async () => {
    tools.queues = await open();
    tools.token = await tokenFor('author');
    tools.client = new RemoteClient(tools.queues.backEnd.url, tools.token);
    await tools.client.objects.put({ object: { kind: 'variable', name: 'COUNT' } });
  });
  afterAll(() => tools.queues?.stop());

  test('a request runs once, however often it comes, and each copy gets the reply', async () => {
    const script =
      ':SET &OLD# = GET_VAR(COUNT, "runs")\n:PUT_VAR COUNT, "runs", "&OLD#x"\n:PRINT "ä ]]]]><![CDATA[> <b>"';
    const xml = requestOf('ID&amp;1', script, tools.token);
    await Promise.all([tools.queues.send(xml), tools.queues.send(xml)]);
    const replies = [await tools.replyTo('ID&1'), await tools.replyTo('ID&1'), await tools.ask('ID&1', xml)];
    const reply = { status: 'completed', complcode: '0', returnvalue: '0', returntext: 'ä ]]> <b>' };
    expect(replies).toMatchObject([reply, reply, reply]);
    expect((await tools.client.variables.get({ name: 'COUNT', key: 'runs' })).value.trim()).toBe('x');
    const other = await tools.ask('ID&1', requestOf('ID&amp;1', ':PRINT "other"', tools.token));
    expect(other).toMatchObject({ complcode: '2', returntext: expect.stringContaining('new id') });
  });

  test('bad and unauthorised requests get their errors, and hold up neither each other nor a long script', async () => {
    const { token } = tools;
    await tools.queues.send(requestOf('long', ':WAIT 3600', token));
    const cases = {
      broken: [requestOf('broken', '', token).slice(0, -20), '2', 'well-formed'],
      '': ['Hello', '2', 'well-formed'],
      entity: [`<!DOCTYPE a [<!ENTITY e "x">]>${requestOf('entity', '', '&e;')}`, '2', 'entity'],
      timeout: [requestOf('timeout', '', token, { control: '<timeout unit="min">1</timeout>' }), '2', 'sec'],
      syntax: [requestOf('syntax', ':IF', token), '2', 'Line 1'],
      empty: [requestOf('empty', ':EXIT', ''), '3', '<passw>'],
      wrong: [requestOf('wrong', ':EXIT', 'guess'), '3', 'not valid'],
      client: [requestOf('client', ':EXIT', token, { client: 98 }), '3', 'client 98'],
      role: [requestOf('role', ':EXIT', await tokenFor('operator')), '3', 'author'],
      failing: [requestOf('failing', ':PRINT "so far"\n:EXIT 7', token), '1', 'so far'],
    };
    for (const [xml] of Object.values(cases)) await tools.queues.send(xml);
    for (const [id, [, complcode, words]] of Object.entries(cases)) {
      expect(await tools.replyTo(id)).toMatchObject({ id, complcode, returntext: expect.stringContaining(words) });
    }

    const waiting = await eventually(async () => (await tools.client.listRuns({ status: 'waiting' })).items[0]);
    await eventually(() => tools.hasGoneRound?.() ?? true);
    await tools.client.skip(waiting.runId);
    expect((await tools.replyTo('long')).complcode).toBe('0');
  });
  more(tools);
}

describe('the connector on SQS', () => {
  connectorSuite(overSqs, (tools) => {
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

describe.skipIf(lacksProgram(RABBITMQ))('the connector on RabbitMQ', () => {
  connectorSuite(overAmqp, (tools) => {
    test('a request in bytes may declare its code page', async () => {
      const xml = `<?xml version="1.0" encoding="ISO-8859-1"?>${requestOf('bytes', ':PRINT "Jörg"', tools.token)}`;
      expect((await tools.ask('bytes', Buffer.from(xml, 'latin1'))).returntext).toBe('Jörg');
    });

    test('a request outlives a lost connection, and still runs once', async () => {
      await tools.queues.send(requestOf('cut', ':WAIT 3600', tools.token));
      const waiting = await eventually(async () => (await tools.client.listRuns({ status: 'waiting' })).items[0]);
      tools.queues.cable.cut();
      await tools.client.skip(waiting.runId);
      tools.queues.cable.mend();
      expect((await tools.replyTo('cut')).complcode).toBe('0');
      expect((await tools.client.listRuns({ limit: 1 })).items).toMatchObject([{ runId: waiting.runId }]);
    });

    test('a wrong password stops the command with the cause', async () => {
      const env = { PACKRUN_AMQP_URL: tools.queues.broker.url.replace(':guest@', ':wrong@') };
      const { code, stderr } = await cli(['connector', '--requests', 'a', '--replies', 'b'], { env });
      expect([code, stderr]).toEqual([1, expect.stringContaining('Check PACKRUN_AMQP_URL')]);
    });
  });
});

test('while packrun is away, a request waits, unless its time has run out', async () => {
  const away = (token) => new RemoteClient('http://127.0.0.1:9', token);
  const sentAt = Date.now() - 5000;
  const patient = { xml: requestOf('a', ':EXIT', 'token'), sentAt };
  const hurried = { xml: requestOf('b', ':EXIT', 'token', { control: '<timeout unit="sec">2</timeout>' }), sentAt };
  const [again, reply] = await Promise.all([attend(patient, away, {}), attend(hurried, away, {})]);
  expect([again, read(reply).complcode]).toEqual([patient, '4']);
});
