import { createRequire } from 'node:module';
import type { PackBundle } from '../../../actions/bundle.ts';
import type { ServiceProvider } from '../../../actions/services.ts';
import { localAgent } from '../../agent/local.ts';
import { systemClock } from '../../base/clock.ts';
import { hasDatabaseUrl, homeFolder, packagePath } from '../../base/locations.ts';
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
import type { Monitor } from '../../telemetry/monitor.ts';
import { tracing } from '../../telemetry/tracing.ts';
import { createEngine, type Engine } from '../engine.ts';
import { positiveNumber, settingsFrom } from '../settings.ts';
import type { BackEnd, Health } from './back-end.ts';
import { attendRunsOfBackfill } from './backfills.ts';
import { ClockWatch } from './clock-watch.ts';
import { openDataFolder } from './data-folder.ts';
import { watchLocalFiles } from './file-events.ts';
import { localSite } from './site.ts';
import { throttledWarnings } from './warnings.ts';
import { wrapPlatform } from './wrapping.ts';

/** Time enough for a driver that is alive to renew its leases, after the clock has jumped or the store has stalled. */
const RENEWAL_MS = 10_000;

export interface EmbeddedOptions {
  home?: string;
  /** Stores starts and controls, and drives nothing. */
  passive?: boolean;
  /** A database that holds nothing of packrun is refused, and left empty. */
  mustExist?: boolean;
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
  health: Health;
  /** Whether the servers that share its database may give it up for dead. */
  isCutOff(): boolean;
  /** Says where it serves. */
  noteUrl(url: string): void;
  /** Leaves all new work to the other servers, if there can be any. */
  retire(): void;
  /** Starts a worker ahead of the first action. */
  warmUp(): void;
  /** Lets the steps under way finish for this long, and leaves the rest for the next process. */
  close(graceMs?: number): Promise<void>;
}

/** Puts the engine together over a data folder, or over the database of `PACKRUN_DATABASE_URL`. */
export async function openEmbedded(options: EmbeddedOptions = {}): Promise<Embedded> {
  const { home = homeFolder(), passive = false, services, monitors = [], isDebugged } = options;
  const settings = settingsFrom(process.env);
  const maxWorkers = positiveNumber(process.env, 'PACKRUN_WORKERS');
  const memoryMb = positiveNumber(process.env, 'PACKRUN_WORKER_MEMORY_MB');
  const id = newDriverId();
  const backEnd: BackEnd = hasDatabaseUrl()
    ? await (await import('../postgres/open.ts')).openPostgres({ id, passive }, !options.mustExist)
    : await openDataFolder(home, { id, passive }, () => platform);
  const { peers } = backEnd;
  const platform: Platform = wrapPlatform(backEnd.platform, services);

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
  const agent = localAgent(home, platform.cluster !== undefined);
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
    ...peers,
    extendsLeases: () => Math.min(clockWatch.msSinceJump, backEnd.msSinceStall()) < RENEWAL_MS,
    foreignWrites: platform.store === backEnd.platform.store ? peers.foreignWrites : undefined,
    warn,
    monitors: [...monitors, ...tracing()],
  });

  let attendsAll = false;
  async function afterSetBack(): Promise<void> {
    await backEnd.rewind?.();
    if (!attendsAll) return;
    for (const namespace of (await backEnd.platform.inventory.namespaces?.()) ?? [])
      await wakeSchedulesAhead(engine.context(namespace));
  }
  const reactions = { ahead: () => feeder.sweep(false), back: afterSetBack };
  const clockWatch: ClockWatch = new ClockWatch(reactions, engine.driver.context.warn);
  const feeder = await backEnd.feed(engine.driver, capacity);
  const retire = () => platform.cluster && (engine.driver.retire(), void feeder.stop());
  const ending = new AbortController();
  let watching: Promise<void> | undefined;
  const backfills: Promise<void>[] = [];
  let closing: Promise<void> | undefined;
  async function close(graceMs?: number): Promise<void> {
    ending.abort();
    retire();
    await Promise.all([feeder.stop(), clockWatch.stop(), watching, ...backfills]);
    await engine.drain(graceMs);
    await Promise.all([workers.close(), agent.close()]);
    await backEnd.close();
  }
  return {
    engine,
    attend(runId) {
      attendsAll ||= runId === undefined;
      feeder.attend(runId);
      clockWatch.start();
      if (runId === undefined) watching ??= watchLocalFiles(engine, home, ending.signal);
      else if (!attendsAll) {
        const context = engine.context(DEFAULT_NAMESPACE);
        backfills.push(attendRunsOfBackfill(context, runId, (id) => feeder.attend(id), ending.signal));
      }
    },
    async isAbandoned(runId) {
      const run = await engine.driver.read({ namespace: DEFAULT_NAMESPACE, runId });
      const holders = Object.keys(run?.meta.leases ?? {});
      return holders.length > 0 && holders.every((holder) => peers.isGone(holder));
    },
    health: backEnd.health,
    isCutOff: engine.driver.context.isCutOff,
    noteUrl: (url) => backEnd.noteUrl?.(url),
    retire,
    warmUp: () => workers.warmUp(),
    close: (graceMs) => (closing ??= close(graceMs)),
  };
}
