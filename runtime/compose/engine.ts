import { randomUUID } from 'node:crypto';
import type { LocalAgent } from '../agent/protocol.ts';
import { systemClock } from '../base/clock.ts';
import { warn as logWarning } from '../base/log.ts';
import type { EngineApi, EngineContext } from '../client/engine-api.ts';
import { localClient } from '../client/local.ts';
import { ACTION_SEND, FIXED_RESULTS } from '../commands/basic.ts';
import { Driver } from '../driver/driver.ts';
import type { Handler } from '../driver/handler.ts';
import type { Source } from '../driver/interpreter.ts';
import { DEFAULT_SETTINGS, type DriverOptions, type RunObserver } from '../driver/settings.ts';
import { StoredTokens } from '../features/access/tokens.ts';
import { ActionHandler } from '../features/actions/handler.ts';
import { Broker } from '../features/agents/broker.ts';
import { agentHandlers } from '../features/agents/handlers.ts';
import { DEFAULT_NAMESPACE } from '../features/common/context.ts';
import { Ledger } from '../features/common/ledger.ts';
import { DefinitionStore } from '../features/definitions/definition-store.ts';
import { Definitions, type BuiltInPack } from '../features/definitions/definitions.ts';
import { Documents } from '../features/definitions/documents.ts';
import { setFinder } from '../features/sets/membership.ts';
import { SetRecords } from '../features/sets/records.ts';
import { Plans } from '../features/definitions/plans.ts';
import { Settings } from '../features/definitions/settings.ts';
import { Debounce } from '../features/flow/debounce.ts';
import { flowHandlers } from '../features/flow/handlers.ts';
import { Limiters } from '../features/flow/limiters.ts';
import { withinQuota } from '../features/flow/quota.ts';
import { awsOnDemand, type Confinement } from '../features/integrations/context.ts';
import { Declared } from '../features/objects/declared.ts';
import { Children } from '../features/runs/children.ts';
import { runHandlers } from '../features/runs/handlers.ts';
import { Backfill } from '../features/runs/listing/backfill.ts';
import { RunList } from '../features/runs/listing/run-list.ts';
import { Trees } from '../features/runs/trees.ts';
import { Sealer } from '../features/secrets/sealer.ts';
import type { Site } from '../features/statistics/features.ts';
import { recordRuntime } from '../features/statistics/runtimes.ts';
import { Statistics } from '../features/statistics/statistics.ts';
import { taskCommandFor } from '../features/tasks/handlers.ts';
import { Attempts } from '../hosts/attempts/attempts.ts';
import type { ActionHost, Quota } from '../hosts/host.ts';
import { PackRegistry } from '../packs/registry.ts';
import type { Monitor } from '../telemetry/monitor.ts';
import { FEATURE_HANDLERS, FEATURE_OBSERVERS } from './handlers.ts';
import { processOwner } from './process-owner.ts';
import { secretFetcher } from './secret-sources.ts';

export interface EngineOptions extends Omit<DriverOptions, 'compiled' | 'handlers' | 'fixedResults' | 'onAlarm'> {
  host: ActionHost;
  builtInPacks: BuiltInPack[];
  /** Beside the standard ones, and ahead of them. */
  handlers?: Handler[];
  /** Bounds the work of the host and of those handlers. */
  quota?: () => Promise<Quota>;
  /** Where the default namespace keeps the plain files through which `-r` finds installed packs. */
  indexFolder?: string;
  /** Given where the host shares them. */
  attempts?: Attempts;
  localAgent?: LocalAgent;
  site?: Site;
  confinement?: Confinement;
  /** On AWS: the role under which referenced secrets are read. */
  secretsRole?: () => string;
  monitors?: Monitor[];
}

/** The driver with its handlers and objects: all that is the same on every back end. */
export interface Engine extends EngineApi {
  driver: Driver;
  definitions(namespace: string): Definitions;
  /** Like the driver's, and then they store the statistics and send the telemetry that were gathered. */
  idle(): Promise<void>;
  drain(graceMs?: number): Promise<void>;
}

let kinds: Promise<typeof import('./kinds.ts')> | undefined;
export const loadKinds = () => (kinds ??= import('./kinds.ts'));

export function createEngine({
  host,
  builtInPacks,
  handlers = [],
  quota,
  indexFolder,
  ...options
}: EngineOptions): Engine {
  const { platform, clock = systemClock, random = Math.random, uuid = randomUUID, monitors = [] } = options;
  function warn(message: string, cause: unknown): void {
    for (const monitor of monitors) monitor.faulted?.();
    (options.warn ?? logWarning)(message, cause);
  }
  const { store, blobs, keys, inventory, cluster } = platform;
  const settings = { ...DEFAULT_SETTINGS, ...options.settings };
  const plans = new Plans(blobs);
  const sources = new Documents<Source>(blobs, 'sources');
  const statistics = new Statistics({ store, clock, warn });
  const ledger = new Ledger({ store, clock, random, uuid });
  const sealer = new Sealer(platform, clock, secretFetcher(ledger, options.secretsRole));
  const forLimits = { store, clock, random, uuid, driver: () => driver };
  const limiters = new Limiters(forLimits);
  const trees = new Trees({ store, clock, settings });
  const runList = new RunList({ store, clock, settings, warn, driver: () => driver });
  const { attempts = new Attempts(platform, clock), localAgent: local, site } = options;
  const broker = new Broker({ platform, attempts, sealer, clock, random, driver: () => driver, local });

  const byNamespace = new Map<string, Definitions>();
  function definitions(namespace: string): Definitions {
    let known = byNamespace.get(namespace);
    if (!known) {
      const packs = new PackRegistry(platform, namespace, {
        indexFolder: namespace === DEFAULT_NAMESPACE ? indexFolder : undefined,
        codeFolder: indexFolder,
        builtIn: () => builtInPacks,
      });
      const installed = new DefinitionStore(store, sources, namespace);
      const configured = new Settings(store, new Declared(ledger, namespace), plans);
      const setOf = setFinder(new SetRecords({ namespace, store, blobs }));
      known = new Definitions(namespace, packs, installed, builtInPacks, plans, configured, setOf);
      byNamespace.set(namespace, known);
    }
    return known;
  }

  const ports = { store, blobs, keys, inventory, cluster, settings, clock, random, uuid, warn };
  const { confinement } = options;
  const awsOf = awsOnDemand(confinement);
  const shared = { ...ports, plans, host, sealer, statistics, runList, trees, ledger, broker, site, confinement };
  function context(namespace: string, caller = processOwner()): EngineContext {
    const own: EngineContext = {
      ...shared,
      driver,
      namespace,
      caller,
      definitions: definitions(namespace),
      declared: new Declared(ledger, namespace),
      objects: async () => (await loadKinds()).objectsIn(own),
      aws: () => awsOf(namespace),
      tokens: () => new StoredTokens(own).list(),
      inNamespace: (other) => context(other, caller),
    };
    return own;
  }

  const recording: RunObserver = {
    tried: (dispatch, reply) => monitors.forEach((monitor) => monitor.tried?.(dispatch, reply)),
    async ended(run) {
      // A rollback has marked it, and its end was counted before.
      if (run.meta.isMarkedLate) return;
      recordRuntime(statistics, run);
      for (const monitor of monitors) await monitor.ended?.(run);
    },
  };
  const children = new Children(() => driver, definitions, sealer, trees, ports);
  const traceparentOf = monitors.find((monitor) => monitor.traceparentOfAttempt)?.traceparentOfAttempt;
  const forActions = { sealer, limiters, statistics, clock, traceparentOf, commandFor: taskCommandFor };
  const actionHandler = (on: ActionHost, name?: string) =>
    new ActionHandler({ find: (...names) => plans.action(...names), host: on, ...forActions }, name);
  const agents = agentHandlers(broker, host);
  const driver: Driver = new Driver({
    ...options,
    warn,
    compiled: (namespace, plan) => plans.compiled(namespace, plan),
    fixedResults: FIXED_RESULTS,
    onAlarm: (item) => (Backfill.owns(item) ? runList.backfill.serve(item) : limiters.serve(item)),
    handlers: [
      ...[...handlers, actionHandler(host)].map((it) => (quota ? withinQuota(it, limiters, quota, ports) : it)),
      actionHandler(agents.host, ACTION_SEND),
      ...agents.handlers,
      ...flowHandlers(limiters, new Debounce(forLimits)),
      ...runHandlers(context, children),
      ...FEATURE_HANDLERS.flatMap((handlersOf) => handlersOf(context)),
    ],
    observers: [
      runList,
      recording,
      trees,
      children,
      attempts,
      ...FEATURE_OBSERVERS.map((observerOf) => observerOf(context)),
      ...(options.observers ?? []),
    ],
  });

  async function flush(): Promise<void> {
    await statistics.flush();
    await Promise.all(monitors.map(async (monitor) => monitor.flush?.()));
  }

  return {
    driver,
    monitors,
    definitions,
    context,
    client: (namespace = DEFAULT_NAMESPACE, caller = { ...processOwner(), role: 'admin' }) =>
      localClient(context(namespace, caller)),
    idle: () => driver.idle().then(flush),
    drain: (graceMs) => driver.drain(graceMs).then(flush),
  };
}
