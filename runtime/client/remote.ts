import { randomUUID } from 'node:crypto';
import { remoteAgents, remoteEvents, remoteTokens } from '../api/remote-agents.ts';
import { RemoteObjectClients, at, zipped } from '../api/remote-objects.ts';
import { remoteTasks } from '../api/remote-tasks.ts';
import type { Json } from '../base/json.ts';
import type { DefinitionsClient, ListedDefinition } from '../features/definitions/editing.ts';
import type { Position } from '../languages/graph.ts';
import type * as api from './client.ts';
import { Connection } from './connection.ts';

/** The operations of a server, or of a deployment on AWS. */
export class RemoteClient extends RemoteObjectClients implements api.Client {
  readonly tasks = remoteTasks(this.connection);
  readonly tokens = remoteTokens(this.connection);
  readonly agents = remoteAgents(this.connection);
  readonly events = remoteEvents(this.connection);
  readonly definitions: DefinitionsClient = {
    list: async () => (await this.connection.request<{ items: ListedDefinition[] }>('GET', '/v1/definitions')).items,
    get: (name) => this.connection.request('GET', at('definitions', name)),
    save: ({ file, text }, replaces) => this.post('/v1/definitions', { file, text, replaces }),
    draw: (file) => this.post('/v1/graph', file),
  };

  constructor(url: string, token: string) {
    super(new Connection(url, token));
  }

  whoAmI(): Promise<api.Identity> {
    return this.connection.request('GET', '/v1/me');
  }

  async start(target: string | api.DefinitionFile, input: Json = {}, options: api.StartOptions = {}): Promise<api.Run> {
    const { waitSeconds = 0, signal } = options;
    const deadline = performance.now() + 1000 * waitSeconds;
    const run = await this.connection.request<api.Run>('POST', '/v1/runs', {
      body: { target, input, agent: options.agent, packs: await zipped(options.packs) },
      // Always a key, so that a start whose answer is lost can be sent again.
      idempotencyKey: options.idempotencyKey ?? randomUUID(),
    });
    return this.awaitEnd(run, deadline, signal);
  }

  async getRun(runId: string, { waitSeconds = 0, signal }: api.Waiting = {}): Promise<api.Run> {
    const deadline = performance.now() + 1000 * waitSeconds;
    return this.awaitEnd(await this.connection.request('GET', at('runs', runId)), deadline, signal);
  }

  listRuns(query: api.RunQuery = {}): Promise<api.RunPage> {
    return this.connection.request('GET', '/v1/runs', { query });
  }

  history(runId: string, query: api.HistoryQuery = {}): Promise<api.HistoryPage> {
    return this.connection.request('GET', at('runs', runId, '/history'), { query });
  }

  runDefinition(runId: string): Promise<api.RunDefinition> {
    return this.connection.request('GET', at('runs', runId, '/definition'));
  }

  runPosition(runId: string): Promise<Position> {
    return this.connection.request('GET', at('runs', runId, '/position'));
  }

  cancel(runId: string, reason?: string, options?: api.ControlOptions): Promise<api.Run> {
    return this.control(at('runs', runId, '/cancel'), { ...options, reason });
  }

  suspend(runId: string, options?: api.ControlOptions): Promise<api.Run> {
    return this.control(at('runs', runId, '/suspend'), options);
  }

  resume(runId: string, options?: api.ControlOptions): Promise<api.Run> {
    return this.control(at('runs', runId, '/resume'), options);
  }

  async restart(runId: string, options: api.RestartOptions = {}): Promise<api.Run> {
    return this.control(at('runs', runId, '/restart'), { ...options, packs: await zipped(options.packs) });
  }

  skip(runId: string, options?: api.SkipOptions): Promise<api.Run> {
    return this.control(at('runs', runId, '/skip'), options);
  }

  rollBack(runId: string, options?: api.ControlOptions): Promise<api.Run> {
    return this.control(at('runs', runId, '/rollback'), options);
  }

  signal(runId: string, name: string, payload?: Json, options?: api.ControlOptions): Promise<api.Run> {
    return this.control(at('runs', runId, '/signal'), { ...options, name, payload });
  }

  answerTask(token: string, answer: api.TaskAnswer, options?: api.ControlOptions): Promise<api.Run> {
    return this.control('/v1/task-answers', { ...options, token, ...answer });
  }

  async check({ definitions, packs }: api.Delivery, beside?: api.BuiltPack[]): Promise<api.CheckReport> {
    return this.post('/v1/check', { definitions, packs: await zipped(packs), beside: await zipped(beside) });
  }

  async install({ definitions, packs }: api.Delivery): Promise<api.CheckReport> {
    return this.post('/v1/install', { definitions, packs: await zipped(packs) });
  }

  async describe(target: string, packs?: api.BuiltPack[]): Promise<api.Target> {
    return this.post('/v1/describe', { target, packs: await zipped(packs) });
  }

  async listActions(): Promise<api.ListedAction[]> {
    return (await this.connection.request<{ items: api.ListedAction[] }>('GET', '/v1/actions')).items;
  }

  async listPacks(): Promise<api.ListedPack[]> {
    return (await this.connection.request<{ items: api.ListedPack[] }>('GET', '/v1/packs')).items;
  }

  async packVersions(name: string): Promise<api.ListedVersion[]> {
    return (await this.connection.request<{ items: api.ListedVersion[] }>('GET', at('packs', name, '/versions'))).items;
  }

  usePack(name: string, version: string): Promise<api.CheckReport> {
    return this.post(at('packs', name, '/use'), { version });
  }

  removePack(name: string): Promise<api.CheckReport> {
    return this.connection.request('DELETE', at('packs', name));
  }

  runtimes(name: string): Promise<api.Runtimes> {
    return this.connection.request('GET', at('stats', name));
  }

  /** Always with a key, so that a request whose answer is lost can be sent again. */
  private control<Request extends api.ControlOptions>(path: string, request?: Request): Promise<api.Run> {
    const { idempotencyKey = randomUUID(), ...body } = request ?? {};
    return this.connection.request('POST', path, { body, idempotencyKey });
  }

  private post<Answer>(path: string, body: object = {}): Promise<Answer> {
    return this.connection.request('POST', path, { body });
  }

  /** A server waits only so long, so a longer wait takes several requests. */
  private async awaitEnd(run: api.Run, deadline: number, signal?: AbortSignal): Promise<api.Run> {
    while (!run.endedAt && performance.now() < deadline && !signal?.aborted) {
      const query = { wait: Math.min(60, (deadline - performance.now()) / 1000) };
      try {
        run = await this.connection.request('GET', at('runs', run.runId), { query, signal });
      } catch (error) {
        if (!signal?.aborted) throw error;
      }
    }
    return run;
  }
}
