import { randomUUID } from 'node:crypto';
import { Driver } from '../driver/driver.ts';
import type { Handler } from '../driver/handler.ts';
import type { Source } from '../driver/interpreter.ts';
import type { DriverOptions, ObservedRun, RunObserver } from '../driver/settings.ts';
import { ActionHandler } from '../hosts/action-handler.ts';
import { Attempts } from '../hosts/attempts/attempts.ts';
import { Exchange, type LocalAgent } from '../hosts/errands/exchange.ts';
import { errandHandlers } from '../hosts/errands/handlers.ts';
import type { ActionHost } from '../hosts/host.ts';
import { ACTION_SEND } from '../languages/commands.ts';
import { CLOCK_NAME } from '../languages/schedule-clock/index.ts';
import { Declared } from '../objects/declared.ts';
import { Ledger } from '../objects/ledger.ts';
import { Sealer } from '../objects/secrets/sealer.ts';
import type { Site } from '../objects/statistics/features.ts';
import { Statistics } from '../objects/statistics/statistics.ts';
import { PackRegistry } from '../packs/registry.ts';
import { systemClock } from '../base/clock.ts';
import { warn as logWarning } from '../base/log.ts';
import { audited } from './access/changes.ts';
import { processOwner, type Caller } from './access/principal.ts';
import { publishHandler } from './events/publishing.ts';
import { inquiryHandlers } from './inquiries/index.ts';
import { Children } from './runs/children.ts';
import { Definitions } from './library/definitions.ts';
import { Documents } from './library/documents.ts';
import { Library, type BuiltInPack } from './library/library.ts';
import { Settings } from './library/settings.ts';
import type { Monitor } from './monitor.ts';
import { objectHandlers } from './objects/handlers.ts';
import { recordRuntime } from './objects/runtimes.ts';
import { Operations } from './operations.ts';
import { Plans } from './library/plans.ts';
import { RunList } from './runs/run-list.ts';
import { Trees } from './runs/trees.ts';
import type { Scope } from './scope.ts';
import { taskHandler } from './tasks/handler.ts';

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
