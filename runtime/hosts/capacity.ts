import type { Clock } from '../base/clock.ts';
import type { Demand } from '../driver/handler.ts';
import type { PinnedAction } from './host.ts';

export interface CapacityLimits {
  threads?: number;
  /** Each holds its run in memory, however little it needs of a thread. */
  attempts?: number;
}

const DEFAULT_THREADS = 64;
const DEFAULT_ATTEMPTS = 2000;

/** An action this quick runs in turn with others of its kind, so that many of them need only one thread. */
const QUICK_MS = 5;
const QUICK_PER_THREAD = 256;
/** When none of its attempts has ended for this long, it is no longer quick. */
const STALLED_MS = 100;

/** What one action has under way in one namespace. */
interface Load {
  demand: ActionDemand;
  attempts: number;
  progressAt: number;
  release: () => void;
}

interface ActionDemand extends Demand {
  digest: string;
  isAlone: boolean;
  isQuick: boolean;
}

/** Tells whether this process has room for another attempt. A thread serves one pack in one namespace. */
export class Capacity {
  private readonly demands = new Map<string, Map<string, ActionDemand>>();
  /** By namespace. */
  private readonly loads = new Map<string, Map<ActionDemand, Load>>();
  private attempts = 0;

  constructor(
    private readonly clock: Clock,
    private readonly limits: CapacityLimits = {},
  ) {}

  demandOf(pinned: PinnedAction): Demand {
    return this.recordOf(pinned);
  }

  /** How many there may be, and how many of them have nothing to do. */
  threads(): { workers: number; free: number } {
    const { threads: workers = DEFAULT_THREADS, attempts = DEFAULT_ATTEMPTS } = this.limits;
    const needed = this.attempts >= attempts ? workers : this.threadsNeeded(this.clock.monotonic());
    return { workers, free: Math.max(0, workers - needed) };
  }

  /** Hears how long an attempt took. */
  learn(pinned: PinnedAction, ms: number): void {
    const demand = this.recordOf(pinned);
    demand.isQuick = ms < QUICK_MS && !demand.isAlone;
  }

  private recordOf({ pack: { digest, concurrency = 1 }, action }: PinnedAction): ActionDemand {
    let ofPack = this.demands.get(digest);
    if (!ofPack) this.demands.set(digest, (ofPack = new Map<string, ActionDemand>()));
    const known = ofPack.get(action.className);
    if (known) return known;
    const isAlone = action.atMostOnce ?? false;
    const share = isAlone ? 1 : 1 / concurrency;
    const demand: ActionDemand = { digest, isAlone, isQuick: false, share, take: (it) => this.take(it, demand) };
    ofPack.set(action.className, demand);
    return demand;
  }

  private take(namespace: string, demand: ActionDemand): (() => void) | undefined {
    const now = this.clock.monotonic();
    const own = this.loads.get(namespace) ?? new Map<ActionDemand, Load>();
    const load = own.get(demand) ?? this.newLoad(namespace, demand, now);
    if (load.attempts === 0) this.loads.set(namespace, own.set(demand, load));
    this.count(namespace, load, 1);
    if ((own.size === 1 && shareOf(load, now) <= 1) || this.fits(own, now)) return load.release;
    this.count(namespace, load, -1);
    return undefined;
  }

  private newLoad(namespace: string, demand: ActionDemand, now: number): Load {
    const release = () => {
      load.progressAt = this.clock.monotonic();
      this.count(namespace, load, -1);
    };
    const load = { demand, attempts: 0, progressAt: now, release };
    return load;
  }

  private count(namespace: string, load: Load, attempts: number): void {
    this.attempts += attempts;
    load.attempts += attempts;
    if (load.attempts > 0) return;
    const own = this.loads.get(namespace)!;
    own.delete(load.demand);
    if (own.size === 0) this.loads.delete(namespace);
  }

  /** A namespace can always have one thread, so that no other's slow actions keep it from starting. */
  private fits(own: Map<ActionDemand, Load>, now: number): boolean {
    if (threadsFor(own.values(), now) <= 1) return true;
    const { threads = DEFAULT_THREADS, attempts = DEFAULT_ATTEMPTS } = this.limits;
    return this.threadsNeeded(now) <= threads && this.attempts <= attempts;
  }

  private threadsNeeded(now: number): number {
    let needed = 0;
    for (const loads of this.loads.values()) needed += threadsFor(loads.values(), now);
    return needed;
  }
}

/** In threads. */
function shareOf({ demand, attempts, progressAt }: Load, now: number): number {
  const isQuick = demand.isQuick && now - progressAt < STALLED_MS;
  return attempts * (isQuick ? Math.min(demand.share, 1 / QUICK_PER_THREAD) : demand.share);
}

function threadsFor(loads: Iterable<Load>, now: number): number {
  const byPack = new Map<string, number>();
  for (const load of loads) byPack.set(load.demand.digest, (byPack.get(load.demand.digest) ?? 0) + shareOf(load, now));
  let threads = 0;
  // A sum of fractions may come out just above a whole number.
  for (const share of byPack.values()) threads += Math.ceil(share - 1e-9);
  return threads;
}
