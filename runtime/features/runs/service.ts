import { PackrunError } from '../../base/errors.ts';
import { isDeeperThan, type Json } from '../../base/json.ts';
import { isScriptFile } from '../../base/text.ts';
import type * as api from '../../client/client.ts';
import type { Position } from '../../languages/graph.ts';
import { StoredTokens } from '../access/tokens.ts';
import { KnownAgents } from '../agents/service.ts';
import type { Principal } from '../common/principal.ts';
import { addressIn, readRun } from '../common/run-lookup.ts';
import { EditedDefinitions } from '../definitions/editing.ts';
import { sourcesOf } from '../definitions/examination.ts';
import { declaredInputs } from '../definitions/inputs.ts';
import { changePacks, check, install } from '../definitions/installing.ts';
import { eventsOf } from '../events/publishing.ts';
import { LocalObjectClients } from '../objects/service.ts';
import { withExpectedEnd } from '../statistics/forecasts.ts';
import { runtimesOf } from '../statistics/runtimes.ts';
import { Tasks } from '../tasks/service.ts';
import { answerTask, restart, signal, skip, steer } from './controlling.ts';
import { definitionOf, historyOf, positionIn } from './inspecting.ts';
import { rollBack } from './rolling-back.ts';
import { start } from './starting.ts';
import { awaitEnd } from './waiting.ts';

const DEEPEST = 500;

/** A copy as JSON holds it. The driver counts on its values never changing, and on reading back what it stored. */
function asData<T>(value: T): T {
  if (isDeeperThan(value, DEEPEST)) {
    throw new PackrunError('invalid', `The value is nested more than ${DEEPEST} levels deep. Flatten it.`);
  }
  return value === undefined ? value : (JSON.parse(JSON.stringify(value)) as T);
}

/** What every way in calls, for one namespace. */
export class Operations extends LocalObjectClients implements api.Client {
  readonly tokens = new StoredTokens(this.scope);
  readonly agents = new KnownAgents(this.scope);
  readonly tasks = new Tasks(this.scope);
  readonly events = eventsOf(this.scope);
  readonly definitions = new EditedDefinitions(this.scope);

  async whoAmI(): Promise<api.Identity> {
    const { namespace, caller } = this.scope;
    // Whoever can open the data folder has no token, and may do everything.
    const { role = 'admin', targets }: Partial<Principal> = caller;
    return { user: caller.user, role, groups: caller.groups, namespace, targets };
  }

  async start(target: string | api.DefinitionFile, input: Json = {}, options: api.StartOptions = {}): Promise<api.Run> {
    return start(this.scope, target, asData(input), options);
  }

  async getRun(runId: string, options: api.Waiting = {}): Promise<api.Run> {
    let plan = '';
    const run = await awaitEnd(this.scope.driver, addressIn(this.scope, runId), options, async () => {
      const summary = await readRun(this.scope, runId);
      plan = summary.meta.plan;
      return summary;
    });
    return withExpectedEnd(this.scope, run, plan);
  }

  listRuns(query: api.RunQuery = {}): Promise<api.RunPage> {
    const { scope } = this;
    return scope.runList.page(scope.namespace, query, (run, plan) => withExpectedEnd(scope, run, plan));
  }

  history(runId: string, query: api.HistoryQuery = {}): Promise<api.HistoryPage> {
    return historyOf(this.scope, runId, query);
  }

  runDefinition(runId: string): Promise<api.RunDefinition> {
    return definitionOf(this.scope, runId);
  }

  runPosition(runId: string): Promise<Position> {
    return positionIn(this.scope, runId);
  }

  cancel(runId: string, reason?: string, options?: api.ControlOptions): Promise<api.Run> {
    return steer(this.scope, runId, { type: 'cancel', reason }, options?.idempotencyKey);
  }

  suspend(runId: string, options?: api.ControlOptions): Promise<api.Run> {
    return steer(this.scope, runId, { type: 'suspend' }, options?.idempotencyKey);
  }

  resume(runId: string, options?: api.ControlOptions): Promise<api.Run> {
    return steer(this.scope, runId, { type: 'resume' }, options?.idempotencyKey);
  }

  async restart(runId: string, options: api.RestartOptions = {}): Promise<api.Run> {
    return restart(this.scope, runId, { ...options, variables: asData(options.variables) });
  }

  async skip(runId: string, options: api.SkipOptions = {}): Promise<api.Run> {
    return skip(this.scope, runId, asData(options));
  }

  rollBack(runId: string, options?: api.ControlOptions): Promise<api.Run> {
    return rollBack(this.scope, runId, options?.idempotencyKey);
  }

  async signal(runId: string, name: string, payload: Json = null, options?: api.ControlOptions): Promise<api.Run> {
    return signal(this.scope, runId, name, asData(payload), options?.idempotencyKey);
  }

  async answerTask(token: string, answer: api.TaskAnswer, options?: api.ControlOptions): Promise<api.Run> {
    return answerTask(this.scope, token, asData(answer), options?.idempotencyKey);
  }

  check(delivery: api.Delivery, beside?: api.BuiltPack[]): Promise<api.CheckReport> {
    return check(this.scope, delivery, beside);
  }

  install(delivery: api.Delivery): Promise<api.CheckReport> {
    return install(this.scope, delivery);
  }

  /** A definition's `input` takes compiling it, and so comes only on request. */
  async describe(target: string, packs: api.BuiltPack[] = [], { withInput = false } = {}): Promise<api.Target> {
    const { library } = this.scope;
    const catalog = await library.catalog(packs);
    const found = await library.find(target, packs, catalog);
    if ('action' in found) return { kind: 'action', name: found.action.className, action: found.action };
    const input = withInput ? await declaredInputs(found, catalog, library.definitions) : undefined;
    return {
      kind: 'workflow',
      name: found.name,
      ...(isScriptFile(found.file) && { isScript: true }),
      ...(input && { input }),
    };
  }

  async listActions(): Promise<api.ListedAction[]> {
    const catalog = await this.scope.library.catalog();
    return catalog.packs.flatMap(({ manifest: { name: pack, actions } }) =>
      actions.map((action) => {
        const isFirst = catalog.lookup(action.className)?.action === action;
        return { name: isFirst ? action.className : `${pack}.${action.className}`, pack, action };
      }),
    );
  }

  async listPacks(): Promise<api.ListedPack[]> {
    const { library } = this.scope;
    await library.packs.refreshIndex();
    const installed = await library.packs.installed();
    const builtIn = (await library.catalog([], installed)).packs.filter((pack) => !installed.includes(pack));
    return [...installed, ...builtIn].map((pack) => ({
      name: pack.manifest.name,
      version: pack.manifest.version,
      digest: pack.digest,
      title: pack.manifest.title,
      description: pack.manifest.description,
      source: installed.includes(pack) ? 'installed' : 'built-in',
      actions: pack.manifest.actions.map(({ className }) => className),
      workflows: sourcesOf(pack).map(({ name }) => name),
    }));
  }

  async packVersions(name: string): Promise<api.ListedVersion[]> {
    const versions = await this.scope.library.packs.versions(name);
    return versions.map((version) => ({ ...version, installedAt: new Date(version.installedAt).toISOString() }));
  }

  usePack(name: string, version: string): Promise<api.CheckReport> {
    const { library } = this.scope;
    return changePacks(library, name, () => library.packs.use(name, version));
  }

  removePack(name: string): Promise<api.CheckReport> {
    const { library } = this.scope;
    return changePacks(library, name, () => library.packs.remove(name));
  }

  runtimes(name: string): Promise<api.Runtimes> {
    return runtimesOf(this.scope, name);
  }
}
