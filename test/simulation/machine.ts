import type { Clock } from '../../runtime/base/clock.ts';
import { DEFAULT_SETTINGS } from '../../runtime/driver/settings.ts';
import type { World } from './world.ts';

/** The driver tells an outage from a bug by the code that errors of the system and of the network have. */
const outage = (message: string) => Object.assign(new Error(message), { code: 'ESIMULATED' });

/** One process of a driver, a function or an agent: its view of time, and the ways in which it and its calls fail. */
export class Machine {
  isDead = false;
  /** It has frozen or been cut off at some time, so others may rightly have taken it for dead. */
  hasStalled = false;
  readonly id: string;
  readonly clock: Clock;
  private frozenUntil = 0;

  constructor(
    readonly kind: 'driver' | 'function' | 'agent',
    private readonly world: World,
    private readonly onDeath: () => void,
  ) {
    const { dice, faults } = world;
    const skewMs = dice.between(-faults.skewMs, faults.skewMs);
    this.id = dice.uuid().slice(-12);
    this.clock = {
      now: () => world.clock.now() + skewMs,
      monotonic: () => world.clock.monotonic(),
      after: (ms, callback) => this.after(ms, callback),
    };
  }

  die(): void {
    if (this.isDead) return;
    this.isDead = true;
    this.onDeath();
  }

  /** A moment in which anything can befall it, such as the way to a service or back. */
  async travel(mayCrash: boolean): Promise<void> {
    const { dice, faults, clock } = this.world;
    let ms = dice.between(0, 12);
    if (this.isDead) return new Promise(() => undefined);
    if (mayCrash && dice.chance(faults.crash / 2)) {
      this.world.count('crashes', this);
      this.die();
    } else if (dice.chance(faults.freeze / 2)) {
      this.frozenUntil = clock.now() + this.stall('freezes');
    } else if (dice.chance(faults.slowCall / 2)) {
      ms = this.stall('slow calls');
    } else if (this.kind === 'driver') {
      this.world.riskPowerCut();
    }
    await new Promise<void>((resolve) => this.after(ms, resolve));
  }

  async read<T>(call: () => Promise<T>): Promise<T> {
    await this.travel(false);
    if (this.fails('throttle')) throw outage('Throttled.');
    return call().finally(() => this.travel(false));
  }

  async write<T>(call: () => Promise<T>): Promise<T> {
    await this.travel(true);
    if (this.fails('throttle')) throw outage('Throttled.');
    if (this.fails('lateWrite')) {
      const { clock, dice, disk } = this.world;
      const { powerCuts } = disk;
      // No write that was on its way outlives a power cut.
      clock.after(dice.between(1, 3000), () => void (disk.powerCuts === powerCuts && call().catch(() => undefined)));
      throw outage('Timed out.');
    }
    const answer = await call().finally(() => this.travel(true));
    if (this.fails('lostAnswer')) throw outage('The connection was reset.');
    return answer;
  }

  /** A write to another process, which may never answer. The signal is one of this machine. */
  request<T>(call: () => Promise<T>, signal: AbortSignal): Promise<T> {
    return new Promise((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason as Error));
      this.write(call).then(resolve, reject);
    });
  }

  fails(fault: 'throttle' | 'lostAnswer' | 'lateWrite'): boolean {
    const fails = this.world.dice.chance(this.world.faults[fault]);
    if (fails) this.world.count('failed calls', this, fault);
    return fails;
  }

  private stall(what: string): number {
    this.hasStalled = true;
    this.world.count(what, this);
    return this.world.dice.between(1000, 3 * DEFAULT_SETTINGS.leaseMs);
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
}
