import { Hono } from 'hono';
import { expect, test } from 'vitest';
import { ownHostsOnly } from './own-hosts.ts';
import { TrustedProxies } from './proxies.ts';

test.each([
  ['10.0.0.1', undefined, '10.0.0.1'],
  ['10.0.0.1', '192.0.2.1, 192.0.2.2, 10.0.0.2', '192.0.2.2'],
  ['::ffff:10.0.0.1', '192.0.2.2:5000', '192.0.2.2'],
  ['::1', '[2001:db8::1]:443', '2001:db8::1'],
  ['10.0.0.1', '192.0.2.1, unknown', '10.0.0.1'],
  ['192.0.2.9', '10.0.0.2', '192.0.2.9'],
])('a request of %s, forwarded for %s, is from %s', (peer, header, caller) => {
  expect(new TrustedProxies('10.0.0.0/8, ::1').callerOf(peer, header)).toBe(caller);
});

test.each([
  [{ host: '192.0.2.1:7420' }, 'machine', 200],
  [{ host: '[2001:db8::1]' }, 'machine', 200],
  [{ host: 'machine:7420' }, 'machine', 200],
  [{ host: 'own.example' }, 'machine', 200],
  [{ host: 'other.example' }, 'machine', 403],
  [{ host: '192.0.2.1', origin: 'http://192.0.2.2' }, 'machine', 403],
  [{ host: '192.0.2.1:7420' }, '127.0.0.1', 403],
])('%j, on a server that listens as %s, gets %i', async (headers, listensAs, status) => {
  const app = new Hono().use(ownHostsOnly(['own.example'], listensAs)).get('/', (context) => context.text(''));
  app.onError((_, context) => context.text('', 403));
  expect((await app.request('/', { headers })).status).toBe(status);
});
