import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startBackEnd } from '../../../../test/harness/back-ends.ts';
import { refusal, startMock } from '../fixtures/mock.ts';
import { call } from '../fixtures/runs.ts';

let mock;
let backEnd;

beforeAll(async () => {
  mock = await startMock();
  backEnd = await startBackEnd('embedded', { env: { AWS_ENDPOINT_URL: mock.url } });
});

afterAll(async () => {
  await backEnd?.stop();
  mock?.close();
});

describe('http:invoke', () => {
  const ConnectionArn = 'arn:aws:events:us-east-1:111111111111:connection/shop/1-2';
  const connect = (parameters) => backEnd.client.secrets.set('connection/shop', JSON.stringify(parameters));
  const invoke = (more) =>
    call(backEnd.client, 'http:invoke', {
      ApiEndpoint: `${mock.url}/orders`,
      Method: 'POST',
      InvocationConfig: { ConnectionArn },
      ...more,
    });

  test("a connection's credentials and parameters are merged into the request", async () => {
    await connect({
      BasicAuthParameters: { Username: 'shop', Password: 'open-sesame' },
      InvocationHttpParameters: {
        HeaderParameters: [{ Key: 'X-Tenant', Value: 'ours' }],
        QueryStringParameters: [{ Key: 'v', Value: '2' }],
        BodyParameters: [{ Key: 'source', Value: 'packrun' }],
      },
    });
    const heard = mock.on('/orders', {
      status: 201,
      headers: { 'Content-Encoding': 'gzip' },
      body: gzipSync('{"id":7}'),
    });
    const request = { Headers: { 'x-tenant': 'theirs' }, QueryParameters: { v: 1, q: 'a&b' }, RequestBody: { n: 1 } };
    expect(await invoke(request)).toMatchObject({
      StatusCode: 201,
      StatusText: 'Created',
      Headers: { 'Content-Encoding': ['gzip'] },
      ResponseBody: { id: 7 },
    });
    expect(heard).toMatchObject([
      {
        headers: { authorization: `Basic ${btoa('shop:open-sesame')}`, 'x-tenant': 'ours' },
        url: { search: '?v=2&q=a%26b' },
        json: { n: 1, source: 'packrun' },
      },
    ]);
  });

  test.each([
    [undefined, 'a[0]=1&a[1]=2&o[k]=v'],
    ['REPEAT', 'a=1&a=2&o[k]=v'],
    ['COMMAS', 'a=1,2&o[k]=v'],
    ['BRACKETS', 'a[]=1&a[]=2&o[k]=v'],
  ])('a form with the ArrayFormat %s is %s', async (ArrayFormat, form) => {
    await connect({});
    const heard = mock.on('/orders', {});
    const Transform = { RequestBodyEncoding: 'URL_ENCODED', RequestEncodingOptions: { ArrayFormat } };
    await invoke({ RequestBody: { a: [1, 2], o: { k: 'v' } }, Transform });
    expect(decodeURIComponent(heard[0].body)).toBe(form);
  });

  test('a status is an error whose cause hides the key, and neither a redirect nor Retry-After is followed', async () => {
    await connect({ ApiKeyAuthParameters: { ApiKeyName: 'X-Key', ApiKeyValue: 'key-of-the-shop' } });
    const busy = { status: 429, headers: { 'retry-after': '0' }, body: 'key-of-the-shop is busy' };
    const heard = mock.on('/orders', busy, { status: 307, headers: { location: '/orders' } });
    expect(await invoke()).toEqual({ name: 'States.Http.StatusCode.429', message: '*** is busy' });
    expect(await invoke()).toMatchObject({ name: 'States.Http.StatusCode.307' });
    expect(heard.map(({ headers }) => headers['x-key'])).toEqual(['key-of-the-shop', 'key-of-the-shop']);
  });

  test('an access token is kept until it is refused', async () => {
    const ClientParameters = { ClientID: 'id', ClientSecret: 'client-secret' };
    await connect({
      OAuthParameters: { ClientParameters, AuthorizationEndpoint: `${mock.url}/token`, HttpMethod: 'POST' },
    });
    const issued = mock.on('/token', ...['one', 'two'].map((it) => ({ json: { access_token: it, expires_in: 3600 } })));
    const heard = mock.on('/orders', {}, { status: 401 }, {});
    for (let calls = 0; calls < 3; calls++) await invoke();
    expect(heard.map(({ headers }) => headers.authorization)).toEqual(['Bearer one', 'Bearer one', 'Bearer two']);
    expect(issued[0].body.toString()).toBe('grant_type=client_credentials');
  });

  test('without a secret, the connection is that of EventBridge', async () => {
    const other = { InvocationConfig: { ConnectionArn: ConnectionArn.replace('shop', 'other') } };
    const described = (arn) => ({ json: { ConnectionArn: arn, SecretArn: 's' } });
    const answers = [described(other.InvocationConfig.ConnectionArn), described(ConnectionArn)];
    mock.on('DescribeConnection', ...answers, refusal(400, 'ResourceNotFoundException'));
    mock.on('GetSecretValue', { json: { SecretString: '{"api_key_name":"x-key","api_key_value":"from-aws"}' } });
    const heard = mock.on('/orders', {});
    await invoke(other);
    for (let calls = 0; calls < 2; calls++) {
      expect(await invoke(other)).toEqual({
        name: 'Events.ConnectionResource.ResourceNotFound',
        message: expect.stringContaining('There is no secret "connection/other"'),
      });
    }
    expect(heard.map(({ headers }) => headers['x-key'])).toEqual(['from-aws']);
  });

  test.each([
    [{ ApiEndpoint: 'file:///orders' }, {}, 'States.Runtime', 'must be an https:// URL'],
    [{ Method: 'FETCH' }, {}, 'States.Runtime', 'Method must be one of'],
    [{ Headers: { Authorization: 'a' } }, {}, 'States.Runtime', 'cannot set the header Authorization'],
    [{ Headers: { a: 'b\r\nc: d' } }, {}, 'States.Runtime', 'has a line break'],
    [{ Body: 'a' }, {}, 'States.Runtime', 'no field "Body"'],
    [{}, { body: Buffer.from([0xff]) }, 'States.Runtime', 'is not text'],
    [{}, { body: Buffer.alloc(17 * 2 ** 20) }, 'States.DataLimitExceeded', 'over 16 MB'],
    [{}, () => Promise.reject(new Error('Hang up.')), 'States.Http.Socket', 'failed'],
  ])('%j fails (%#)', async (parameters, answer, name, message) => {
    await connect({});
    mock.on('/orders', answer);
    expect(await invoke(parameters)).toEqual({ name, message: expect.stringContaining(message) });
  });

  test('a secret of another form is named, and not shown', async () => {
    await connect({ password: 'open-sesame' });
    const { name, message } = await invoke();
    expect(name).toBe('Events.ConnectionResource.InvalidConnectionState');
    expect(message).toMatch(/^The secret connection\/shop must be/);
    expect(message).not.toContain('sesame');
  });
});

describe('apigateway:invoke', () => {
  const ApiEndpoint = 'abc.execute-api.eu-west-1.amazonaws.com';
  const invoke = (more) =>
    call(backEnd.client, 'apigateway:invoke', { ApiEndpoint, Method: 'POST', Stage: 'prod', Path: '/pets', ...more });

  test('sends JSON to the stage, signed if it is asked to', async () => {
    const heard = mock.on('/prod/pets', { json: { id: 1 } });
    const request = {
      RequestBody: { a: 1, b: null },
      QueryParameters: { tag: ['a b', 'c'] },
      Headers: { kind: ['cat'] },
    };
    expect(await invoke(request)).toMatchObject({ StatusCode: 200, StatusText: 'OK', ResponseBody: { id: 1 } });
    await invoke({ ...request, AllowNullValues: true, AuthType: 'IAM_ROLE' });
    expect(heard.map(({ json }) => json)).toEqual([{ a: 1 }, { a: 1, b: null }]);
    expect(heard[0]).toMatchObject({
      url: { search: '?tag=a%20b&tag=c' },
      headers: { host: ApiEndpoint, kind: 'cat' },
    });
    expect(heard.map(({ headers }) => headers.authorization)).toEqual([
      undefined,
      expect.stringMatching(/^AWS4-HMAC-SHA256 Credential=test\/\d+\/eu-west-1\/execute-api\/aws4_request/),
    ]);
  });

  test('fails with the status, and refuses what AWS does', async () => {
    mock.on('/prod/pets', { status: 403, body: 'No' });
    expect(await invoke()).toEqual({ name: 'ApiGateway.403', message: 'No' });
    expect(await invoke({ ApiEndpoint: mock.url })).toMatchObject({ name: 'ApiGateway.403' });
    for (const wrong of [{ Headers: { kind: 'cat' } }, { ApiEndpoint: new URL(mock.url).host }, { AuthType: 'IAM' }])
      expect(await invoke(wrong)).toMatchObject({ name: 'States.Runtime' });
  });
});
