import { randomUUID } from 'node:crypto';
import { toSegment } from '../base/path-segments.ts';
import type { Connection } from '../client/connection.ts';
import type { TasksClient } from '../features/tasks/client.ts';

export function remoteTasks(connection: Connection): TasksClient {
  const pathOf = (id: string, verb = '') => `/v1/tasks/${toSegment(id)}${verb}`;
  return {
    list: (query) => connection.request('GET', '/v1/tasks', { query }),
    get: (id) => connection.request('GET', pathOf(id)),
    answer: (id, body, { idempotencyKey = randomUUID() } = {}) =>
      connection.request('POST', pathOf(id, '/answer'), { body, idempotencyKey }),
    claim: (id) => connection.request('POST', pathOf(id, '/claim')),
    release: (id) => connection.request('POST', pathOf(id, '/release')),
    link: (id, body) => connection.request('POST', pathOf(id, '/link'), { body }),
  };
}
