import { randomUUID } from 'node:crypto';
import { systemClock } from '../base/clock.ts';
import { warn as logWarning } from '../base/log.ts';
import { audited } from '../client/local.ts';
import { ACTION_SEND } from '../commands/basic.ts';
import { Driver } from '../driver/driver.ts';
import type { Handler } from '../driver/handler.ts';
import type { Source } from '../driver/interpreter.ts';
import type { DriverOptions, ObservedRun, RunObserver } from '../driver/settings.ts';
import { ActionHandler } from '../features/actions/handler.ts';
import { Exchange, type LocalAgent } from '../features/agents/broker.ts';
import { errandHandlers } from '../features/agents/handlers.ts';
import { Ledger } from '../features/common/ledger.ts';
import { processOwner, type Caller } from '../features/common/principal.ts';
import type { Scope } from '../features/common/run-lookup.ts';
import { Definitions } from '../features/definitions/definition-store.ts';
import { Library, type BuiltInPack } from '../features/definitions/definitions.ts';
import { Documents } from '../features/definitions/documents.ts';
import { Plans } from '../features/definitions/plans.ts';
import { Settings } from '../features/definitions/settings.ts';
import { publishHandler } from '../features/events/publishing.ts';
import { Declared } from '../features/objects/declared.ts';
import { Children } from '../features/runs/children.ts';
import { inquiryHandlers } from '../features/runs/handlers.ts';
import { RunList } from '../features/runs/run-list.ts';
import { Operations } from '../features/runs/service.ts';
import { Trees } from '../features/runs/trees.ts';
import { Sealer } from '../features/secrets/sealer.ts';
import type { Site } from '../features/statistics/features.ts';
import { recordRuntime } from '../features/statistics/runtimes.ts';
import { Statistics } from '../features/statistics/statistics.ts';
import { taskHandler } from '../features/tasks/handlers.ts';
import { objectHandlers } from '../features/variables/handlers.ts';
import { Attempts } from '../hosts/attempts/attempts.ts';
import type { ActionHost } from '../hosts/host.ts';
import { CLOCK_NAME } from '../languages/schedule-clock/index.ts';
import { PackRegistry } from '../packs/registry.ts';
import type { Monitor } from '../telemetry/monitor.ts';

export const DEFAULT_NAMESPACE = 'default';

export interface EngineOptions extends Omit<DriverOptions, 'compiled' | 'handlers'> {
  host: ActionHost;
  builtInPacks: BuiltInPack[];
  /** Beside the standard ones, and ahead of them. */
  handlers?: Handler[];
  /** Where the default namespace keeps the plain files through which `-r` finds installed packs. */
  indexFolder?: string;
  /** Given where the host shares them. */
  attempts?: Attempts;
  localAgent?: LocalAgent;
  site?: Site;
  monitors?: Monitor[];
}

/** The driver with its handlers and objects: all that is the same on every back end. */
export interface Engine {
  driver: Driver;
  monitors: Monitor[];
  library(namespace: string): Library;
  scope(namespace: string, caller?: Caller): Scope;
  /** Without a caller, on behalf of the user of this process. Their changes go into the audit log. */
  operations(namespace?: string, caller?: Caller): Operations;
  /** Like the driver's, and then they store the statistics and send the telemetry that were gathered. */
  idle(): Promise<void>;
  drain(graceMs?: number): Promise<void>;
}

export function createEngine({ host, builtInPacks, handlers = [], indexFolder, ...options }: EngineOptions): Engine {
  const { platform, clock = systemClock, random = Math.random, uuid = randomUUID, monitors = [] } = options;
  function warn(message: string, cause: unknown): void {
    for (const monitor of monitors) monitor.faulted?.();
    (options.warn ?? logWarning)(message, cause);
  }
  const plans = new Plans(platform.blobs);
  const sources = new Documents<Source>(platform.blobs, 'sources');
  const sealer = new Sealer(platform, clock);
  const statistics = new Statistics({ store: platform.store, clock, warn });
  const ledger = new Ledger({ store: platform.store, clock, random, uuid });

  const { attempts = new Attempts(platform, clock), localAgent: local } = options;
  const exchange = new Exchange({ platform, attempts, sealer, clock, random, driver: () => driver, local });

  const libraries = new Map<string, Library>();
  function library(namespace: string): Library {
    let known = libraries.get(namespace);
    if (!known) {
      const packs = new PackRegistry(platform, namespace, {
        indexFolder: namespace === DEFAULT_NAMESPACE ? indexFolder : undefined,
        codeFolder: indexFolder,
        builtIn: () => builtInPacks,
      });
      const definitions = new Definitions(platform.store, sources, namespace);
      const settings = new Settings(platform.store, new Declared(ledger, namespace), plans);
      libraries.set(namespace, (known = new Library(namespace, packs, definitions, builtInPacks, plans, settings)));
    }
    return known;
  }

  function scope(namespace: string, caller = processOwner()): Scope {
    const shared = { driver, plans, host, sealer, statistics, runList, trees, ledger, exchange, site: options.site };
    return { ...shared, namespace, caller, library: library(namespace), declared: new Declared(ledger, namespace) };
  }

  const trees = new Trees(() => driver.context);
  const runList = new RunList(platform.store, () => driver);
  const isUsers = ({ meta }: ObservedRun) => meta.name !== CLOCK_NAME;
  const forUsersRuns: RunObserver = {
    tried(dispatch, reply) {
      if (dispatch.name !== CLOCK_NAME) for (const monitor of monitors) monitor.tried?.(dispatch, reply);
    },
    begun: async (run) => (isUsers(run) ? runList.begun(run) : undefined),
    async ended(run) {
      if (!isUsers(run)) return;
      recordRuntime(statistics, run);
      await runList.ended(run);
      for (const monitor of monitors) await monitor.ended?.(run);
    },
  };
  const children = new Children(() => driver, library, sealer, trees);
  const traceparentOf = monitors.find((monitor) => monitor.traceparentOfAttempt)?.traceparentOfAttempt;
  const forActions = { sealer, statistics, clock, traceparentOf };
  const actionHandler = (on: ActionHost, name?: string) =>
    new ActionHandler({ find: (...names) => plans.action(...names), host: on, ...forActions }, name);
  const errands = errandHandlers(exchange, host);
  const actions = [actionHandler(host), actionHandler(errands.host, ACTION_SEND)];
  const driver: Driver = new Driver({
    ...options,
    warn,
    compiled: (namespace, plan) => plans.compiled(namespace, plan),
    handlers: [
      ...handlers,
      ...inquiryHandlers(scope, children),
      ...actions,
      children,
      ...errands.handlers,
      publishHandler(scope),
      taskHandler(scope),
      ...objectHandlers(scope),
    ],
    observers: [forUsersRuns, trees, children, attempts, ...(options.observers ?? [])],
  });

  async function flush(): Promise<void> {
    await statistics.flush();
    await Promise.all(monitors.map(async (monitor) => monitor.flush?.()));
  }

  return {
    driver,
    monitors,
    library,
    scope,
    operations(namespace = DEFAULT_NAMESPACE, caller) {
      const within = scope(namespace, caller);
      return audited(new Operations(within), within);
    },
    idle: () => driver.idle().then(flush),
    drain: (graceMs) => driver.drain(graceMs).then(flush),
  };
}
