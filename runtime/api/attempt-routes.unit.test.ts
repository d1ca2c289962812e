import { expect, test, vi } from 'vitest';
import { VirtualClock } from '../base/virtual-clock.ts';
import { Attempts } from '../hosts/attempts/attempts.ts';
import { memoryPlatform } from '../platform/memory/index.ts';
import { attemptRoutes } from './attempt-routes.ts';

const ADDRESS = { namespace: 'default', runId: 'root.child', id: 7, attempt: 2 };

async function setUp() {
  const clock = new VirtualClock(1_000_000);
  const platform = memoryPlatform(clock);
  const { token } = await new Attempts(platform, clock).tickets.issue(ADDRESS, '', 60_000);
  // Another process than the one that issued the token.
  const attempts = new Attempts(platform, clock);
  const nudge = vi.fn(async () => undefined);
  const app = attemptRoutes(attempts, nudge).onError((error, context) => context.json({ refused: error.code }));
  const post = async (verb, body, bearer = token) => {
    const headers = { authorization: `Bearer ${bearer}` };
    return (await app.request(`/v1/attempt/${verb}`, { method: 'POST', headers, body: JSON.stringify(body) })).json();
  };
  return { clock, platform, attempts, token, nudge, post };
}

test('one holder gets the claim, and may repeat it', async () => {
  const { post } = await setUp();
  const verdicts = await Promise.all(['a', 'b', 'a'].map((holder) => post('claim', { holder })));
  expect(verdicts.map((verdict) => verdict.proceed)).toEqual([true, false, true]);
  expect(await post('heartbeat', { holder: 'a' })).toEqual({ proceed: true });
  expect(await post('heartbeat', { holder: 'b' })).toEqual({ proceed: false });
});

test('the first result is kept, and the driver is nudged', async () => {
  const { post, attempts, nudge } = await setUp();
  await post('result', { holder: 'a', result: 'AAAA' });
  await post('result', { holder: 'b', result: 'BBBB' });
  const { result } = await attempts.read(ADDRESS);
  expect(result).toEqual({ inline: 'AAAA' });
  expect(nudge).toHaveBeenCalledWith({ namespace: 'default', runId: 'root.child', id: 7 });
  expect(await attempts.openResult(ADDRESS, result)).toBeUndefined();
});

test('a token is refused once any part of it is changed, or its time is up', async () => {
  const { post, token, clock, platform } = await setUp();
  const generate = vi.spyOn(platform.keys, 'generate');
  const parts = token.split('.');
  const changed = parts.map((part, index) =>
    parts.with(index, (part[0] === '9' ? '8' : '9') + part.slice(1)).join('.'),
  );
  for (const bearer of ['', 'admin', ...changed]) {
    expect(await post('claim', { holder: 'a' }, bearer)).toEqual({ refused: 'unauthorized' });
  }
  expect(generate).not.toHaveBeenCalled();

  clock.after(60_001, () => undefined);
  clock.ringNext();
  expect(await post('claim', { holder: 'a' })).toEqual({ refused: 'unauthorized' });
});

test.each([undefined, {}, { holder: '../other' }, { holder: 'a', result: 5 }])(
  'the body %j is refused',
  async (body) => {
    const { post, attempts } = await setUp();
    expect(await post('result', body)).toEqual({ refused: 'invalid' });
    expect((await attempts.read(ADDRESS)).result).toBeUndefined();
  },
);
