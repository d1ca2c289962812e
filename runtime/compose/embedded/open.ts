import { createRequire } from 'node:module';
import type { PackBundle } from '../../../actions/bundle.ts';
import type { ServiceProvider } from '../../../actions/services.ts';
import { localAgent } from '../../agent/local.ts';
import { systemClock } from '../../base/clock.ts';
import { homeFolder, packagePath } from '../../base/locations.ts';
import { LOCAL_AGENT } from '../../commands/agents.ts';
import { newDriverId } from '../../driver/driver.ts';
import { DEFAULT_NAMESPACE } from '../../features/common/context.ts';
import { roleAssumer } from '../../features/integrations/handlers.ts';
import { wakeSchedulesAhead } from '../../features/schedules/clock.ts';
import { Capacity } from '../../hosts/capacity.ts';
import { debuggedRunner } from '../../hosts/debugged.ts';
import { ExpressionPool } from '../../hosts/expressions/pool.ts';
import type { Assignment, PackPin } from '../../hosts/host.ts';
import { InProcessRunner } from '../../hosts/in-process.ts';
import { lambdaInvokeHandler } from '../../hosts/lambda/invoke-handler.ts';
import { LocalHost } from '../../hosts/local-host.ts';
import type { Answerer } from '../../hosts/runner.ts';
import { WorkerPool } from '../../hosts/worker/pool.ts';
import { installedPacksFolder, shippedPacks } from '../../packs/local.ts';
import type { Platform } from '../../platform/ports.ts';
import { wrappedKeySamples } from '../../platform/root-key.ts';
import { openEmbeddedPlatform, type EmbeddedPlatform } from '../../platform/sqlite/index.ts';
import type { Monitor } from '../../telemetry/monitor.ts';
import { tracing } from '../../telemetry/tracing.ts';
import { createEngine, type Engine } from '../engine.ts';
import { positiveNumber, settingsFrom } from '../settings.ts';
import { attendRunsOfBackfill } from './backfills.ts';
import { ClockWatch } from './clock-watch.ts';
import { watchLocalFiles } from './file-events.ts';
import { Poller } from './poller.ts';
import { localSite } from './site.ts';
import { throttledWarnings } from './warnings.ts';
import { wrapPlatform } from './wrapping.ts';

/** Time enough for a driver that is alive to renew its leases, after the clock has jumped or the store has stalled. */
const RENEWAL_MS = 10_000;

export interface EmbeddedOptions {
  home?: string;
  /** Stores starts and controls, and drives nothing. */
  passive?: boolean;
  services?: ServiceProvider;
  monitors?: Monitor[];
  /** Whether a pack's actions are to run where a debugger sees them. */
  isDebugged?: (pack: PackPin) => boolean;
}

export interface Embedded {
  engine: Engine;
  /** Drives one run with its parents and children or, without an id, all runs of the data folder. */
  attend(runId?: string): void;
  /** Whether the processes that drove a run have all died, and none has taken it over. */
  isAbandoned(runId: string): Promise<boolean>;
  /** Whether the store can commit. */
  health: EmbeddedPlatform['health'];
  /** Starts a worker ahead of the first action. */
  warmUp(): void;
  /** Lets the steps under way finish for this long, and leaves the rest for the next process. */
  close(graceMs?: number): Promise<void>;
}

/** Puts the engine together over a data folder. */
export async function openEmbedded(options: EmbeddedOptions = {}): Promise<Embedded> {
  const { home = homeFolder(), passive = false, services, monitors = [], isDebugged } = options;
  const settings = settingsFrom(process.env);
  const maxWorkers = positiveNumber(process.env, 'PACKRUN_WORKERS');
  const memoryMb = positiveNumber(process.env, 'PACKRUN_WORKER_MEMORY_MB');
  const embedded = await openEmbeddedPlatform(home, () => wrappedKeySamples(platform));
  const platform: Platform = wrapPlatform(embedded, services);
  const id = newDriverId();
  if (!passive) embedded.presence.enter(id);

  const paths = new Map<string, string>();
  const locate = async ({ namespace, pack: { digest, name } }: Assignment) => {
    const { bundlePath } = await engine.definitions(namespace).packs.materialize(digest, name);
    paths.set(digest, bundlePath);
    return bundlePath;
  };
  const bundlePathOf = (assignment: Assignment) => paths.get(assignment.pack.digest) ?? locate(assignment);
  const load = async (assignment: Assignment) =>
    createRequire(import.meta.url)(await bundlePathOf(assignment)) as PackBundle;

  const answer: Answerer = async ({ namespace, call: { runId, attempt, idempotencyKey } }, request) => {
    const { answerRequest } = await import('../../features/actions/requests.ts');
    const id = Number(idempotencyKey.slice(runId.length + 1));
    return answerRequest(
      engine.context(namespace),
      { namespace, runId, id, attempt, agent: LOCAL_AGENT, system: true },
      request,
    );
  };
  const warn = throttledWarnings();
  const workers = new WorkerPool({ answer, bundlePathOf, maxWorkers, memoryMb, warn });
  // A program's own objects cannot be passed to a worker, so the actions that take them run beside it.
  const beside = services && new InProcessRunner(load, systemClock, services, answer);
  const debugged = debuggedRunner(load, services, answer);
  const capacity = new Capacity(systemClock, {
    threads: maxWorkers,
    attempts: positiveNumber(process.env, 'PACKRUN_ATTEMPTS'),
  });
  const host = new LocalHost(
    platform.store,
    ({ action, pack }) => (isDebugged?.(pack) ? debugged : beside && action.services?.length ? beside : workers),
    capacity,
  );
  const agent = localAgent(home);
  const engine: Engine = createEngine({
    platform,
    host,
    builtInPacks: shippedPacks(),
    handlers: [lambdaInvokeHandler({ assumeRole: roleAssumer((namespace) => engine.context(namespace)) })],
    observers: [host],
    localAgent: agent,
    indexFolder: installedPacksFolder(home),
    site: localSite(),
    offload: new ExpressionPool(packagePath('dist', 'expressions.cjs')).offload,
    settings,
    passive,
    id,
    isGone: (driverId) => embedded.presence.isGone(driverId),
    extendsLeases: () => Math.min(clockWatch.msSinceJump, embedded.health.msSinceStall) < RENEWAL_MS,
    foreignWrites: platform.store === embedded.store ? embedded.foreignWrites : undefined,
    warn,
    monitors: [...monitors, ...tracing()],
  });

  const poller = new Poller(embedded, engine.driver);
  let attendsAll = false;
  async function afterSetBack(): Promise<void> {
    await embedded.queue.rewind();
    if (!attendsAll) return;
    for (const namespace of await embedded.inventory.namespaces()) await wakeSchedulesAhead(engine.context(namespace));
  }
  const reactions = { ahead: () => poller.sweep(false), back: afterSetBack };
  const clockWatch: ClockWatch = new ClockWatch(reactions, engine.driver.context.warn);
  const ending = new AbortController();
  let watching: Promise<void> | undefined;
  const backfills: Promise<void>[] = [];
  let closing: Promise<void> | undefined;
  async function close(graceMs?: number): Promise<void> {
    ending.abort();
    await Promise.all([poller.stop(), clockWatch.stop(), watching, ...backfills]);
    await engine.drain(graceMs);
    await Promise.all([workers.close(), agent.close()]);
    await embedded.close();
  }
  return {
    engine,
    attend(runId) {
      attendsAll ||= runId === undefined;
      poller.attend(runId);
      clockWatch.start();
      if (runId === undefined) watching ??= watchLocalFiles(engine, home, ending.signal);
      else if (!attendsAll) {
        const context = engine.context(DEFAULT_NAMESPACE);
        backfills.push(attendRunsOfBackfill(context, runId, (id) => poller.attend(id), ending.signal));
      }
    },
    async isAbandoned(runId) {
      const run = await engine.driver.read({ namespace: DEFAULT_NAMESPACE, runId });
      const holders = Object.keys(run?.meta.leases ?? {});
      return holders.length > 0 && holders.every((holder) => embedded.presence.isGone(holder));
    },
    health: embedded.health,
    warmUp: () => workers.warmUp(),
    close: (graceMs) => (closing ??= close(graceMs)),
  };
}
