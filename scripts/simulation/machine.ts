import type { Clock } from '../../runtime/base/clock.ts';
import { DEFAULT_SETTINGS } from '../../runtime/driver/settings.ts';
import type { Condition, DueItem, Item, Platform } from '../../runtime/platform/ports.ts';
import type { World } from './world.ts';

/** The driver tells an outage from a bug by the code that errors of the system and of the network have. */
export const outage = (message: string) => Object.assign(new Error(message), { code: 'ESIMULATED' });

/** One process: its view of time and of the ports, and the ways in which it fails. */
export class Machine {
  isDead = false;
  /** It has frozen at some time, so another driver may rightly have taken over from it. */
  hasFrozen = false;
  readonly clock: Clock;
  readonly platform: Platform;
  readonly skewMs: number;
  private frozenUntil = 0;

  constructor(
    readonly id: string,
    private readonly world: World,
    private readonly onCrash: () => void,
  ) {
    const { dice, faults, platform: real } = world;
    this.skewMs = dice.between(-faults.skewMs, faults.skewMs);
    this.clock = {
      now: () => world.clock.now() + this.skewMs,
      monotonic: () => world.clock.monotonic(),
      after: (ms, callback) => this.after(ms, callback),
    };
    this.platform = {
      store: {
        get: (partition, key) => this.read(() => real.store.get(partition, key)),
        range: (partition, range) => this.read(() => real.store.range(partition, range)),
        put: (item, condition) => this.put(item, condition),
        delete: (partition, key, condition) => this.write(() => real.store.delete(partition, key, condition)),
        due: (until) => this.due(until),
      },
      queue: { send: (messages) => this.write(async () => world.send(messages)) },
      blobs: {
        get: (key) => this.read(() => real.blobs.get(key)),
        put: (key, data) => this.write(() => real.blobs.put(key, data)),
        deleteFolder: (folder) => this.write(() => real.blobs.deleteFolder(folder)),
      },
      keys: {
        generate: (namespace) => this.read(() => real.keys.generate(namespace)),
        unwrap: (namespace, wrapped) => this.read(() => real.keys.unwrap(namespace, wrapped)),
      },
    };
  }

  /** Nothing happens on a frozen machine until it thaws, and on a dead one never. */
  private after(ms: number, callback: () => void): () => void {
    const { clock } = this.world;
    const ring = () => {
      if (this.frozenUntil > clock.now()) cancel = clock.after(this.frozenUntil - clock.now(), ring);
      else if (!this.isDead) callback();
    };
    let cancel = clock.after(ms, ring);
    return () => cancel();
  }

  /** The way to a service or back from it. */
  private async travel(mayCrash: boolean): Promise<void> {
    const { dice, faults, clock } = this.world;
    if (mayCrash && !this.isDead && dice.chance(faults.crash / 2)) {
      this.isDead = true;
      this.world.count('crashes');
      this.onCrash();
    } else if (dice.chance(faults.freeze / 2)) {
      this.frozenUntil = clock.now() + dice.between(1000, 3 * DEFAULT_SETTINGS.leaseMs);
      this.hasFrozen = true;
      this.world.count('freezes');
    }
    await new Promise<void>((resolve) => this.after(dice.between(0, 12), resolve));
  }

  private fails(fault: 'throttle' | 'lostAnswer' | 'lateWrite'): boolean {
    const fails = this.world.dice.chance(this.world.faults[fault]);
    if (fails) this.world.count('failed calls');
    return fails;
  }

  private async read<T>(call: () => Promise<T>): Promise<T> {
    await this.travel(false);
    if (this.fails('throttle')) throw outage('Throttled.');
    const answer = await call();
    await this.travel(false);
    return answer;
  }

  private async write<T>(call: () => Promise<T>): Promise<T> {
    await this.travel(true);
    if (this.fails('throttle')) throw outage('Throttled.');
    if (this.fails('lateWrite')) {
      this.world.clock.after(this.world.dice.between(1, 3000), () => void call());
      throw outage('Timed out.');
    }
    const answer = await call();
    await this.travel(true);
    if (this.fails('lostAnswer')) throw outage('The connection was reset.');
    return answer;
  }

  private async put(item: Item, condition: Condition | undefined): Promise<boolean> {
    const put = () => this.write(() => this.world.put(item, condition, this));
    // An SDK sends a write again when its answer is lost, and the write then fails its own condition.
    return this.fails('lostAnswer') ? put().then(put) : put();
  }

  private async *due(until: number): AsyncIterable<DueItem> {
    yield* await this.read(async () => this.world.readIndex(until));
  }
}
