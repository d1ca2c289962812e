import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { EXPRESSIONS, JOINS, LOOPS, SEARCH } from '../../scripts/bench/busy-workloads.ts';
import { BACK_ENDS, startBackEnd, startServer, type BackEnd } from '../../test/harness/back-ends.ts';
import { remoteClient } from '../client/remote.ts';

/** Nothing ends by itself. */
const env = { PACKRUN_TRANSITION_BUDGET: '1000000000000', PACKRUN_EXPRESSION_BUDGET: '1000000000000' };
/** Past the pause with which a workload begins. */
const UNDER_WAY_MS = 1500;

async function serve(home?: string) {
  const server = await startServer({ env, home });
  onTestFinished(() => server.stop('SIGKILL'));
  return { server, client: remoteClient(server.url, server.token) };
}

const atOnce = {
  file: 'at-once.asl.json',
  text: JSON.stringify({
    QueryLanguage: 'JSONata',
    StartAt: 'Spin',
    States: { Spin: { Type: 'Succeed', Output: '{% ($spin := function($n) { $spin($n + 1) }; $spin(0)) %}' } },
  }),
};

test.each([
  ...Object.entries(LOOPS).map(([title, definition]) => [`a loop in ${title}`, definition, { rounds: -1 }]),
  ['a JSONata join', EXPRESSIONS['One JSONata join'], { size: 100_000 }],
  ['a FEEL expression', EXPRESSIONS['One FEEL expression'], { size: 3000 }],
  ['an endless expression in the first state', atOnce, {}],
])('a server answers beside %s, and cancels it', async (_, definition, input) => {
  const { server, client } = await serve();
  const { runId } = await client.start(definition, input);
  await delay(UNDER_WAY_MS);
  expect((await fetch(`${server.url}health`)).status).toBe(200);
  await client.cancel(runId);
  expect((await client.getRun(runId)).status).toBe('cancelled');
});

test('a server stops in the middle of an expression, and the next one takes up the run', async () => {
  const first = await serve();
  const { runId } = await first.client.start(EXPRESSIONS['One JSONata join'], { size: 100_000 });
  await delay(UNDER_WAY_MS);
  await first.server.stop();

  const { client } = await serve(first.server.home);
  await client.suspend(runId);
  expect(await client.getRun(runId)).toMatchObject({ status: 'suspended' });
  await client.cancel(runId);
  expect((await client.getRun(runId)).status).toBe('cancelled');
});

describe.each(BACK_ENDS)('work that takes many turns, or another thread, on %s', (kind) => {
  let backEnd: BackEnd;
  beforeAll(async () => {
    backEnd = await startBackEnd(kind, { shippedPacks: [] });
  });
  afterAll(() => backEnd.stop());

  async function ended(definition, input) {
    let run = await backEnd.client.start(definition, input, { waitSeconds: 20 });
    while (!run.endedAt) run = await backEnd.client.getRun(run.runId, { waitSeconds: 20 });
    return run;
  }

  test.each([
    ['a JSONata join', EXPRESSIONS['One JSONata join'], 300],
    ['a JSONPath filter', EXPRESSIONS['One JSONPath filter'], 1000],
    ['a FEEL expression', EXPRESSIONS['One FEEL expression'], 80],
    ['a search for a pattern', SEARCH, 6000],
    ...Object.entries(JOINS).map(([title, definition]) => [title, definition, 3000]),
  ])('%s gives its result', async (_, definition, size) => {
    expect(await ended(definition, { size })).toMatchObject({ status: 'succeeded', output: { count: size } });
  });

  test('an expression still ends at its budget', async () => {
    const text = atOnce.text.replace('$n + 1', '$count([1..1000000])');
    const { error } = await ended({ ...atOnce, text }, {});
    expect(error.message).toContain('took more than 10000000 operations');
  });
});
