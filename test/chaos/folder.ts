import { setTimeout as delay } from 'node:timers/promises';
import type { Client } from '../../runtime/client/client.ts';
import { startServer, type Server } from '../harness/back-ends.ts';
import { askInTurn } from './asking.ts';
import { fillDisk, freeze, holdLock, SettableClock } from './faults.ts';

/** Longer than a write waits for a lock, and shorter than a lease. */
const LONG_FAULT_MS = 12_000;
const LONGEST_JUMP_MS = 6 * 3_600_000;
/** About the size at which SQLite starts its log anew. */
const LOG_BYTES = 4e6;

const upTo = (most: number) => Math.floor(Math.random() * most);

/** Two servers on one data folder, and what is done to them. */
export class SharedFolder {
  /** When each process was killed. */
  readonly kills = new Map<number, bigint>();
  readonly faults = { 'locks held': 0, SIGSTOPs: 0, 'full disks': 0, 'clock jumps': 0, 'requests sent again': 0 };
  private readonly clock = new SettableClock();
  private furthestShiftMs = 0;
  private servers: Server[] = [];

  constructor(private readonly home: string) {}

  async start(count: number): Promise<void> {
    while (this.servers.length < count) this.servers.push(await this.serve());
  }

  async killAll(): Promise<void> {
    await Promise.all(this.servers.splice(0).map((server) => this.kill(server)));
  }

  ask<Answer>(request: (client: Client) => Promise<Answer>): Promise<Answer> {
    return askInTurn(this.servers, request, () => this.faults['requests sent again']++);
  }

  /** Every other fault is a kill, which also shows what the one before has left only in memory. */
  async suffer(turn: number): Promise<void> {
    const index = upTo(this.servers.length);
    const victim = this.servers[index]!;
    if (turn % 2 === 1) {
      await this.kill(victim);
      this.servers[index] = await this.serve();
      return;
    }
    const faults = [
      ['locks held', () => holdLock(this.home)],
      ['SIGSTOPs', () => freeze(victim.child)],
      ['full disks', () => this.fillDisk()],
      ['clock jumps', () => this.jump()],
    ] as const;
    const [name, begin] = faults[(turn / 2) % faults.length]!;
    const relieve = begin();
    await delay(++this.faults[name] % 5 === 2 && relieve ? LONG_FAULT_MS : upTo(1500));
    relieve?.();
  }

  /** Timers wait for the time of day, so the clock has to reach again the latest that it has shown. */
  catchUpClock(): void {
    this.clock.shift(this.furthestShiftMs);
  }

  /** Mostly a write breaks off in the midst of the log. */
  private fillDisk(): () => void {
    const bytes = upTo(LOG_BYTES / 2);
    const reliefs = this.servers.map(({ child }) => fillDisk(child, bytes));
    return () => reliefs.forEach((relieve) => relieve());
  }

  private jump(): undefined {
    const shiftMs = upTo(LONGEST_JUMP_MS) * (this.faults['clock jumps'] % 2 === 0 ? 1 : -1);
    this.furthestShiftMs = Math.max(this.furthestShiftMs, shiftMs);
    this.clock.shift(shiftMs);
  }

  private async kill(server: Server): Promise<void> {
    this.kills.set(server.child.pid!, process.hrtime.bigint());
    await server.stop('SIGKILL');
  }

  private serve(): Promise<Server> {
    return startServer({ home: this.home, env: this.clock.env });
  }
}
