import { randomUUID } from 'node:crypto';
import { toSegment } from '../base/path-segments.ts';
import type { BuiltPack } from '../client/client.ts';
import type { Connection } from '../client/connection.ts';
import type * as api from '../features/objects/client.ts';

export const at = (kind: string, name: string, rest = '') => `/v1/${kind}/${toSegment(name)}${rest}`;

export async function zipped(packs: BuiltPack[] = []): Promise<string[] | undefined> {
  if (packs.length === 0) return undefined;
  const { writeArchive } = await import('../packs/archive.ts');
  return packs.map((pack) => Buffer.from(writeArchive(pack)).toString('base64'));
}

const objectAt = (kind: string, name: string) => at(`objects/${toSegment(kind)}`, name);

export class RemoteObjectClients implements api.ObjectClients {
  constructor(protected readonly connection: Connection) {}

  readonly objects: api.ObjectsClient = {
    list: (kind) => this.items('/v1/objects', { kind }),
    get: (kind, name) => this.connection.request('GET', objectAt(kind, name)),
    put: (write, key) => this.change('/v1/objects', write, key),
    remove: async (kind, name, key = randomUUID()) => {
      await this.connection.request('DELETE', objectAt(kind, name), { idempotencyKey: key });
    },
  };

  readonly variables: api.VariablesClient = {
    get: ({ name, ...query }) => this.connection.request('GET', at('variables', name, '/value'), { query }),
    put: ({ name, ...body }, key) => this.change(at('variables', name, '/put'), body, key),
    increment: ({ name, ...body }, key) => this.change(at('variables', name, '/increment'), body, key),
    delete: ({ name, ...body }, key) => this.change(at('variables', name, '/delete'), body, key),
    list: ({ name, ...query }) => this.connection.request('GET', at('variables', name), { query }),
    ofRun: (runId) => this.connection.request('GET', at('runs', runId, '/variables')),
  };

  readonly secrets: api.SecretsClient = {
    list: () => this.items('/v1/secrets'),
    set: (name, value) => this.change(at('secrets', name), { value }),
    remove: async (name) => {
      await this.connection.request('DELETE', at('secrets', name));
    },
  };

  readonly sync: api.SyncClient = {
    list: () => this.items('/v1/sync'),
    get: (name) => this.connection.request('GET', at('sync', name)),
    apply: (name, action, key) => this.change(at('sync', name, '/apply'), { action }, key),
    set: ({ name, ...body }, key) => this.change(at('sync', name, '/set'), body, key),
    attach: async (runId, { name, ...use }, key) => {
      await this.change(at('sync', name, '/attach'), { runId, ...use }, key);
    },
  };

  readonly calendars: api.CalendarsClient = {
    dates: ({ name, ...query }) => this.items(at('calendars', name, '/dates'), query),
    change: async ({ name, ...body }, key) => {
      await this.change(at('calendars', name, '/dates'), body, key);
    },
    import: (name, keyword, ics) => this.change(at('calendars', name, '/import'), { keyword, ics }),
  };

  readonly schedules: api.SchedulesClient = {
    list: () => this.items('/v1/schedules'),
    next: (name, query) => this.items(at('schedules', name, '/next'), query),
    pause: async (name) => {
      await this.change(at('schedules', name, '/pause'), {});
    },
    resume: async (name) => {
      await this.change(at('schedules', name, '/resume'), {});
    },
  };

  readonly estimates: api.EstimatesClient = {
    forecast: async (request) => this.change('/v1/forecast', { ...request, packs: await zipped(request.packs) }),
    reset: async (name) => {
      await this.change(at('stats', name, '/reset'), {});
    },
  };

  private async items<Item>(path: string, query?: object): Promise<Item[]> {
    return (await this.connection.request<{ items: Item[] }>('GET', path, { query })).items;
  }

  /** Always with a key, so that a change whose answer is lost can be sent again. */
  private change<Answer>(path: string, body: object, idempotencyKey: string = randomUUID()): Promise<Answer> {
    return this.connection.request('POST', path, { body, idempotencyKey });
  }
}
