import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually } from '../../../test/harness/support.ts';
import { remoteClient } from '../../client/remote.ts';
import { ownText, parseXml } from '../../languages/script/values/xml.ts';

export const requestOf = (id, script, token, { client = 97, control = '' } = {}) => `<apiscriptexec>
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

export function read(xml) {
  const [, envelope, result] = parseXml(xml);
  return {
    id: envelope.attributes.request,
    ...Object.fromEntries(result.children.map((it) => [it.name, ownText(it)])),
  };
}

export function connectorSuite(open, more = (_tools) => undefined) {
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
    tools.client = remoteClient(tools.queues.backEnd.url, tools.token);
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
