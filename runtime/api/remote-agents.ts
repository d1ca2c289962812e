import { randomUUID } from 'node:crypto';
import { toSegment } from '../base/path-segments.ts';
import type { Connection } from '../client/connection.ts';
import type { Tokens } from '../features/access/tokens.ts';
import type { Agents } from '../features/agents/service.ts';
import type { Events } from '../features/events/publishing.ts';

async function itemsOf<Item>(connection: Connection, path: string, query?: object): Promise<Item[]> {
  return (await connection.request<{ items: Item[] }>('GET', path, { query })).items;
}

export function remoteTokens(connection: Connection): Tokens {
  return {
    create: (body) => connection.request('POST', '/v1/tokens', { body }),
    list: (query) => itemsOf(connection, '/v1/tokens', query),
    revoke: (id, query) => connection.request('DELETE', `/v1/tokens/${toSegment(id)}`, { query }),
  };
}

export function remoteAgents(connection: Connection): Agents {
  return {
    list: (address) => itemsOf(connection, '/v1/agents', { address }),
    remove: (name) => connection.request('DELETE', `/v1/agents/${toSegment(name)}`),
    reports: (runId) => itemsOf(connection, `/v1/runs/${toSegment(runId)}/reports`),
    report: (runId, id, query) =>
      connection.request('GET', `/v1/runs/${toSegment(runId)}/reports/${toSegment(id)}`, { query }),
  };
}

export function remoteEvents(connection: Connection): Events {
  return {
    publish: (topic, payload, { idempotencyKey = randomUUID() } = {}) =>
      connection.request('POST', '/v1/events', { body: { topic, payload }, idempotencyKey }),
  };
}
