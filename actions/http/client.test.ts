import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { freePort, startWeb } from '../../test/harness/packs.ts';
import { HttpClient, path } from './index.ts';
import { serialize } from './styles.ts';

const logger = { error() {}, warning() {}, info() {}, debug() {} };
const clientOf = (options = {}, signal = new AbortController().signal) => new HttpClient({ signal, logger }, options);
async function web(answer) {
  const server = await startWeb(answer);
  onTestFinished(() => server.close());
  return server;
}

describe('values stay values', () => {
  test('in a path and a query', async () => {
    const { url, requests } = await web(() => ({}));
    await clientOf({ baseUrl: `${url}/v1/` }).send({
      url: path`/a/${'../b?c#d'}/${['x y', '%2e']}`,
      query: { 'q&': 'a=b&c' },
    });
    expect(requests[0].url).toBe('/v1/a/..%2Fb%3Fc%23d/x%20y/%252e?q%26=a%3Db%26c');
    for (const value of ['..', '.', '']) expect(() => path`/a/${value}`).toThrow('another resource');
  });

  test.each([
    [{ headers: { a: 'b\r\nc: d' } }, 'line break'],
    [{ headers: { 'Content-Length': '1' } }, 'the body sets it'],
    [{ method: 'GET / HTTP/1.1' }, 'not a method'],
    [{ url: 'file:///etc/hostname' }, 'must begin with https'],
    [{ url: 'http://me:hunter2@127.0.0.1/' }, 'holds credentials'],
    [{ body: { file: 'nowhere' } }, 'no file nowhere'],
  ])('%j is refused before anything is sent', async (request, reason) => {
    const { url, requests } = await web(() => ({}));
    const failure = await clientOf()
      .send({ url, ...request })
      .catch((error) => error);
    expect(failure).toMatchObject({ name: 'Http.InvalidRequest', message: expect.stringContaining(reason) });
    expect(failure.message).not.toContain('hunter2');
    expect(requests).toEqual([]);
  });
});

describe('credentials', () => {
  const apiKeys = ['header', 'query', 'cookie'].map((place) => ({ in: place, name: 'key', value: `secret-${place}` }));
  const options = { credentials: { token: 'secret-token', apiKeys }, headers: { 'x-own': 'secret-own' } };

  test('follow a redirect on their own origin, and no other', async () => {
    const other = await web(() => ({ json: 'arrived' }));
    const home = await web(({ url }) => ({
      status: 302,
      headers: { location: url.startsWith('/a') ? '/b' : other.url + url },
    }));
    expect(await clientOf(options).json({ url: `${home.url}/a` })).toBe('arrived');
    expect(home.requests[1]).toMatchObject({
      url: '/b?key=secret-query',
      headers: { authorization: 'Bearer secret-token', key: 'secret-header', cookie: 'key=secret-cookie' },
    });
    expect(JSON.stringify(other.requests)).not.toContain('secret');
  });

  test('do not follow a link to the next page on another origin, and a body does not either', async () => {
    const other = await web(() => ({ json: [] }));
    const home = await web(({ method }) =>
      method === 'GET'
        ? { headers: { link: `<${other.url}/2>; rel=next` } }
        : { status: 307, headers: { location: other.url } },
    );
    for await (const page of clientOf(options).pages({ url: home.url })) page.discard();
    const posting = clientOf().send({ method: 'POST', url: home.url, body: { text: 'secret' } });
    await expect(posting).rejects.toThrow('gets no body');
    expect(other.requests).toHaveLength(1);
    expect(JSON.stringify(other.requests)).not.toContain('secret');
  });

  test("are not in an error that has the server's reason", async () => {
    const { url } = await web((request) => ({
      status: 401,
      json: { why: 'expired', got: [request.url, request.headers.authorization] },
    }));
    const credentials = { username: 'me', password: 'p"w/1', apiKeys };
    await expect(clientOf({ credentials }).send({ url })).rejects.toThrow(
      `GET ${url}/ answered 401 Unauthorized: {"why":"expired","got":["/?key=***","Basic ***"]}`,
    );
  });

  test('an OAuth token is kept, renewed once it is refused, and asked for in the form if need be', async () => {
    let issued = 0;
    const { url, requests } = await web(({ url: asked, headers, body }) => {
      if (asked !== '/token') return { status: headers.authorization === 'Bearer t1' && asked === '/late' ? 401 : 204 };
      return body.includes('client_secret=s%26')
        ? { json: { access_token: `t${++issued}`, expires_in: 600 } }
        : { status: 401 };
    });
    const oauth = { tokenUrl: `${url}/token`, clientId: 'id', clientSecret: 's&', scopes: ['a', 'b'] };
    for (const to of ['/one', '/two', '/late']) await clientOf({ credentials: { oauth } }).send({ url: url + to });
    expect(requests[0].headers.authorization).toBe(`Basic ${btoa('id:s%26')}`);
    expect(String(requests[0].body)).toBe('grant_type=client_credentials&scope=a%20b');
    const calls = requests.filter((each) => each.url !== '/token').map(({ headers }) => headers.authorization);
    expect(calls).toEqual(['Bearer t1', 'Bearer t1', 'Bearer t1', 'Bearer t2']);
  });
});

describe('failures', () => {
  test.each([
    [404, {}, 'Http.ClientError', false, 1],
    [500, {}, 'Http.ServerError', true, 1],
    [429, { 'retry-after': '0' }, 'Http.RateLimited', true, 4],
    [429, { 'retry-after': '3600' }, 'Http.RateLimited', true, 1],
    [403, { 'x-ratelimit-remaining': '0' }, 'Http.RateLimited', true, 1],
    [503, { 'retry-after': 'Thu, 01 Jan 2015 00:00:00 GMT' }, 'Http.ServerError', true, 4],
  ])('%i with %j is %s', async (status, headers, name, retryable, tries) => {
    const { url, requests } = await web(() => ({ status, headers }));
    await expect(clientOf().send({ url })).rejects.toMatchObject({ name, retryable, returnCode: status });
    expect(requests).toHaveLength(tries);
  });

  test('Retry-After is waited for, and the body is sent again', async () => {
    const times = [];
    const { url, requests } = await web(() =>
      times.push(Date.now()) === 1 ? { status: 429, headers: { 'retry-after': '1' } } : {},
    );
    await clientOf().send({ method: 'POST', url, body: { json: { a: 1 } } });
    expect(times[1] - times[0]).toBeGreaterThan(950);
    expect(String(requests[1].body)).toBe('{"a":1}');
  });

  test('silence is a timeout, before the answer and within it', async () => {
    const { url } = await web((request, response) => {
      if (request.url === '/half') response.write('[');
    });
    for (const to of ['/none', '/half']) {
      await expect(clientOf({ timeoutSeconds: 0.2 }).json({ url: url + to })).rejects.toMatchObject({
        name: 'Http.Timeout',
      });
    }
  });

  test('a cancel ends a request', async () => {
    const controller = new AbortController();
    const { url } = await web(() => controller.abort(new Error('Cancelled.')));
    await expect(clientOf({}, controller.signal).send({ url })).rejects.toThrow('Cancelled.');
  });

  test('a closed port, endless redirects and pages in a circle have their names', async () => {
    const closed = clientOf().send({ url: `http://127.0.0.1:${await freePort()}/` });
    await expect(closed).rejects.toMatchObject({
      name: 'Http.ConnectionFailed',
      message: expect.stringContaining('ECONNREFUSED'),
    });
    const { url } = await web((request) => ({
      status: request.url === '/r' ? 302 : 200,
      headers: { location: '/r', link: '</>; rel="next"' },
    }));
    await expect(clientOf().send({ url: `${url}/r` })).rejects.toThrow('without end');
    const pages = clientOf().pages({ url });
    await pages.next();
    await expect(pages.next()).rejects.toThrow('circle');
  });
});

test('an answer keeps its large integers, its charset and its compression', async () => {
  const body = gzipSync(Buffer.from('{"id":9007199254740993,"text":"ä 9007199254740993","n":1.5}', 'latin1'));
  const { url } = await web(() => ({
    body,
    headers: { 'content-type': 'application/json; charset=iso-8859-1', 'content-encoding': 'gzip' },
  }));
  expect(await clientOf().json({ url })).toEqual({ id: '9007199254740993', text: 'ä 9007199254740993', n: 1.5 });
});

// The values are those of RFC 6570's rules, which OpenAPI's styles follow.
test.each([
  ['path', 'simple', false, 'a', 'a,b', 'x,1,y,2'],
  ['path', 'simple', true, 'a', 'a,b', 'x=1,y=2'],
  ['path', 'label', false, '.a', '.a,b', '.x,1,y,2'],
  ['path', 'label', true, '.a', '.a.b', '.x=1.y=2'],
  ['path', 'matrix', false, ';p=a', ';p=a,b', ';p=x,1,y,2'],
  ['path', 'matrix', true, ';p=a', ';p=a;p=b', ';x=1;y=2'],
  ['query', 'form', false, 'p=a', 'p=a,b', 'p=x,1,y,2'],
  ['query', undefined, undefined, 'p=a', 'p=a&p=b', 'x=1&y=2'],
  ['query', 'spaceDelimited', false, 'p=a', 'p=a%20b', 'p=x%201%20y%202'],
  ['query', 'pipeDelimited', false, 'p=a', 'p=a%7Cb', 'p=x%7C1%7Cy%7C2'],
  ['query', 'deepObject', true, 'p=a', 'p%5B0%5D=a&p%5B1%5D=b', 'p%5Bx%5D=1&p%5By%5D=2'],
  ['query', 'json', undefined, 'p=%22a%22', 'p=%5B%22a%22%2C%22b%22%5D', 'p=%7B%22x%22%3A1%2C%22y%22%3A2%7D'],
  ['header', undefined, undefined, 'a', 'a,b', 'x,1,y,2'],
])('in a %s, the style %s with explode %s', (place, style, explode, ...expected) => {
  const written = ['a', ['a', 'b'], { x: 1, y: 2 }].map((value) =>
    serialize({ name: 'p', in: place, style, explode, value }).join('&'),
  );
  expect(written).toEqual(expected);
});

test('allowReserved still keeps a value in its place', () => {
  expect(serialize({ name: 'p', in: 'query', allowReserved: true, value: 'a/b:c&d=e#f+' })).toEqual([
    'p=a/b:c%26d%3De%23f%2B',
  ]);
  expect(() => serialize({ name: 'p', in: 'path', allowReserved: true, value: 'a/../b' })).toThrow('another resource');
});
