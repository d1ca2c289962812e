import { request } from 'node:http';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { sequence, task } from '../../test/cloud/workloads.ts';
import { BACK_ENDS, startBackEnd, startServer } from '../../test/harness/back-ends.ts';
import { eventually } from '../../test/harness/support.ts';
import { AUTOMIC_ROUTES } from '../automic/rest/index.ts';
import { remoteClient } from '../client/remote.ts';
import { FailedSignIns, FAILURES_PER_MINUTE } from './edge/failed-sign-ins.ts';

const RANKS = ['viewer', 'operator', 'author', 'admin'];
/** In all that the namespace `default` holds here, and in nothing that a request says. */
const CANARY = 'canary-of-default';
const definition = { file: 'thing.asl.json', text: JSON.stringify(sequence({ Type: 'Pass' })) };

/** A body for each route that takes more than `{}`, so that its request gets as far as the data. */
const BODIES = {
  invokeAction: {},
  startRun: { target: 'thing' },
  signalRun: { name: 'go' },
  answerTask: ({ runId }) => ({ token: `${runId}:1`, output: 1 }),
  saveDefinition: { ...definition, file: 'own.asl.json', replaces: null },
  drawDefinition: definition,
  describeTarget: { target: 'thing' },
  usePackVersion: { version: '1.0.0' },
  putVariable: { value: 'changed' },
  putObject: { object: { kind: 'variable', name: 'own' } },
  changeCalendarDates: { keyword: 'days', from: '2030-01-01' },
  importCalendar: {
    keyword: 'days',
    ics: 'BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART;VALUE=DATE:20300101\nEND:VEVENT\nEND:VCALENDAR',
  },
  backfillSchedule: { from: '2d', until: '1d' },
  controlRuns: { control: 'cancel', filter: { name: 'thing' } },
  forecast: { target: 'thing' },
  applySync: { action: 'acquire' },
  setSync: { value: 1 },
  attachSync: ({ runId }) => ({ runId }),
  answerHumanTask: { values: {} },
  setSecret: { value: 'changed' },
  referToSecret: { source: 'thing', key: 'thing' },
  signIn: { idToken: 'a.b.c' },
  beginSignIn: { redirectUri: 'http://127.0.0.1/', state: 'x'.repeat(43), challenge: 'x'.repeat(43) },
  createToken: { user: 'eve', role: 'admin', namespace: 'default' },
  publishEvent: { topic: 'thing' },
  restore: { namespace: 'default', backupId: 'x', entries: [], isLast: true },
};
const FOREIGN = '?namespace=default';
const QUERIES = { listTokens: FOREIGN, readAuditLog: FOREIGN, diagnose: FOREIGN, listCalendarDates: '?keyword=days' };
/** These are posted, and change nothing. Starts are in the log only once there is a run. */
const UNLOGGED = [
  'planSet',
  'check',
  'describeTarget',
  'drawDefinition',
  'forecast',
  'createUpload',
  'invokeAction',
  'startRun',
  'restore',
];
const ONLY_FOR_ROOT = ['readBackup', 'restore'];

describe.each(BACK_ENDS)('every route, %s', (kind) => {
  let backEnd;
  let routes, openRoutes;
  let ids;
  const tokens = {};
  beforeAll(async () => {
    backEnd = await startBackEnd(kind);
    const { client } = backEnd;
    for (const role of [...RANKS, 'agent']) {
      tokens[role] = (await client.tokens.create({ user: role, role, namespace: '7' })).token;
    }
    const objects = [
      { kind: 'variable', name: 'thing', title: CANARY },
      { kind: 'sync', name: 'thing', title: CANARY, semaphore: 1 },
    ];
    const asking = { Comment: CANARY, ...sequence(task('Confirm', { Parameters: { details: CANARY } })) };
    const files = { 'thing.asl.json': asking, 'all.objects.json': objects };
    const report = await client.install({
      definitions: Object.entries(files).map(([file, body]) => ({ file, text: JSON.stringify(body) })),
    });
    await client.variables.put({ name: 'thing', value: CANARY });
    await client.secrets.set('thing', CANARY);
    const { runId } = await client
      .start('thing', { note: CANARY })
      .catch((error) => Promise.reject(new Error(JSON.stringify([error.message, report]))));
    const taskId = await eventually(async () => (await client.tasks.list()).items[0]?.id);
    await eventually(async () => (await client.getRun(runId)).status === 'waiting');
    await backEnd.cloud?.quiet();
    ids = { runId, taskId, tokenId: (await client.tokens.create({ user: CANARY, role: 'viewer' })).id };

    const { paths } = await (await fetch(`${backEnd.url}openapi.json`, { headers: bearer(backEnd.token) })).json();
    routes = Object.entries(paths)
      .flatMap(([path, methods]) =>
        Object.entries(methods).map(([method, it]) => ({
          path,
          method,
          id: it.operationId,
          role: it.security[0]?.token[0],
        })),
      )
      // An action's own path is the route `invokeAction`.
      .filter(({ id }) => !id.startsWith('invoke.'));
    openRoutes = routes.filter(({ role }) => !role);
    routes = routes.filter(({ role }) => role);
  });
  afterAll(() => backEnd?.stop());

  const bearer = (token) => (token ? { authorization: `Bearer ${token}` } : {});
  const basic = (token) => (token ? { authorization: `Basic ${btoa(`USER:${token}`)}` } : {});

  async function send({ path, method, id }, headers) {
    const thing = { runs: ids.runId, tasks: ids.taskId, tokens: ids.tokenId }[path.split('/')[2]] ?? 'thing';
    const filled = path.replace('{kind}', 'variable').replace(/\{\w+\}/g, encodeURIComponent(thing));
    const body = typeof BODIES[id] === 'function' ? BODIES[id](ids) : (BODIES[id] ?? {});
    const response = await fetch(backEnd.url + filled.slice(1) + (QUERIES[id] ?? ''), {
      method: method.toUpperCase(),
      headers,
      body: /post/i.test(method) ? JSON.stringify(body) : undefined,
    });
    return { status: response.status, text: await response.text() };
  }

  const automic = (client) => AUTOMIC_ROUTES.map((route) => ({ ...route, path: `/ae/api/v1/${client}${route.path}` }));

  test('refuses a request without a token, and each role below its own', async () => {
    const wrong = [];
    for (const [list, credentials] of [
      [routes, bearer],
      [automic(7), basic],
    ]) {
      for (const route of list) {
        // The walk as another namespace's admin follows.
        const roles = [undefined, 'agent', ...RANKS.slice(0, -1)];
        const answers = await Promise.all(roles.map((role) => send(route, credentials(tokens[role]))));
        roles.forEach((role, index) => {
          const expected = !role ? 401 : RANKS.indexOf(role) < RANKS.indexOf(route.role) ? 403 : 'let in';
          const { status } = answers[index];
          const found = [401, 403].includes(status) || status >= 500 ? status : 'let in';
          if (found !== expected) wrong.push(`${route.method} ${route.path} as ${role}: ${status}`);
        });
      }
    }
    expect(routes.length).toBeGreaterThan(60);
    expect((await send({ path: '/v1/agent/poll', method: 'post' }, bearer(backEnd.token))).status).toBe(403);
    const open = routes.filter(({ method, role }) => method !== 'get' && role === 'viewer');
    expect(open.filter(({ id }) => !UNLOGGED.includes(id))).toMatchObject([{ id: 'signOut' }]);
    expect(wrong).toEqual([]);
  });

  test('needs no token only to tell its health and to sign in, which gives a stranger nothing', async () => {
    const answers = {};
    for (const route of [...openRoutes, ...['mcp', 'sfn'].map((id) => ({ id, path: `/${id}`, method: 'post' }))]) {
      const { status, text } = await send({ ...route, path: route.path.replace('{namespace}', 'default') }, {});
      answers[route.id] = /prt_|canary/.test(text) ? text : status;
    }
    expect(answers).toEqual({
      health: 200,
      ready: 200,
      listIssuers: 200,
      signIn: 404,
      beginSignIn: 404,
      beginDeviceSignIn: 404,
      mcp: 401,
      sfn: expect.toBeOneOf([400, 401, 403]),
    });
  });

  test("shows and changes nothing for another namespace's admin, and notes each change that it tries", async () => {
    const root = remoteClient(backEnd.url, backEnd.token).admin;
    const stored = async () =>
      (await root.backup({})).entries.filter(({ item }) => !/audit|sample/.test(item.partition));
    const newest = async () => JSON.stringify((await root.audit({ namespace: '7', limit: 3 })).items);
    const before = await stored();
    expect(JSON.stringify(before)).toContain(CANARY);

    const wrong = [];
    for (const route of routes) {
      const isChange = route.method !== 'get' && !UNLOGGED.includes(route.id);
      const logged = isChange && (await newest());
      const { status, text } = await send(route, bearer(tokens.admin));
      const isBarred = ONLY_FOR_ROOT.includes(route.id) || route.id === 'createToken' || QUERIES[route.id] === FOREIGN;
      if (status === 400 || status >= 500 || (status === 403) !== isBarred) wrong.push(`${route.id}: ${text}`);
      if (text.includes(CANARY)) wrong.push(`${route.id} shows ${text}`);
      if (isChange && logged === (await newest())) wrong.push(`${route.id} is not in the audit log`);
    }
    for (const route of automic(0)) {
      const { status } = await send(route, basic(tokens.admin));
      if (status !== 403) wrong.push(`${route.path}: ${status}`);
    }
    expect(wrong).toEqual([]);
    expect(await stored()).toEqual(before);
  });
});

describe('the local server', () => {
  function statusOf(server, path, headers) {
    return new Promise((resolve, reject) => {
      const all = { authorization: `Bearer ${server.token}`, ...headers };
      request(server.url + path, { headers: all }, (response) => resolve(response.resume().statusCode))
        .on('error', reject)
        .end();
    });
  }

  test('refuses a foreign Host or Origin, and takes those of a proxy that it was told of', async () => {
    const server = await startServer({ env: { PACKRUN_HOSTS: 'https://Runs.example.com, other.example.com:8443' } });
    onTestFinished(() => server.stop());
    const own = new URL(server.url);
    const cases = [
      [{ host: `localhost:${own.port}` }, 200],
      [{ origin: own.origin }, 200],
      [{ host: 'runs.example.com', origin: 'https://runs.example.com' }, 200],
      [{ origin: 'https://other.example.com:8443' }, 200],
      [{ host: `rebound.example.org:${own.port}` }, 403],
      [{ host: 'runs.example.com.example.org' }, 403],
      [{ origin: 'https://example.org' }, 403],
      [{ origin: 'http://127.0.0.1:1' }, 403],
      [{ origin: 'null' }, 403],
    ];
    for (const path of ['v1/runs', 'health', 'ae/api/v1/ping']) {
      const statuses = await Promise.all(cases.map(([headers]) => statusOf(server, path, headers)));
      expect(statuses).toEqual(cases.map(([, status]) => status));
    }
  });

  test('stops checking guesses after some, and still lets in a token that cannot be guessed', async () => {
    const server = await startServer({ env: { PACKRUN_TOKEN: 'short' } });
    onTestFinished(() => server.stop());
    const as = (token, init) =>
      fetch(`${server.url}v1/tokens`, { ...init, headers: { authorization: `Bearer ${token}` } });
    const { token } = await (await as('short', { method: 'POST', body: '{"user":"ada","role":"admin"}' })).json();
    const guesses = await Promise.all(
      Array.from({ length: FAILURES_PER_MINUTE + 5 }, (_, index) => as(`guess-${index}`)),
    );
    expect(guesses.filter(({ status }) => status === 401)).toHaveLength(FAILURES_PER_MINUTE);
    const right = await as('short');
    expect([right.status, Number(right.headers.get('retry-after')) > 0, (await as(token)).status]).toEqual([
      429,
      true,
      200,
    ]);
  });
});

test('failed sign-ins count for one address and one minute', () => {
  let now = 0;
  const failures = new FailedSignIns({ monotonic: () => now });
  for (let count = 0; count < FAILURES_PER_MINUTE; count++) failures.add('a');
  now = 59_000;
  expect(() => failures.demandRoom('a')).toThrow('Try again in 1 s');
  expect(() => failures.demandRoom('b')).not.toThrow();
  now = 60_000;
  expect(() => failures.demandRoom('a')).not.toThrow();
});
