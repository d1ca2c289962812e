import { sleep } from '../../runtime/base/clock.ts';
import { hasCode, type PackrunError } from '../../runtime/base/errors.ts';
import type { Json } from '../../runtime/base/json.ts';
import type { Client } from '../../runtime/client/client.ts';
import type { ControlOptions, Run } from '../../runtime/features/runs/client.ts';
import type { World } from './world.ts';

/** Longer than a freeze, so that a request which was given up cannot still take effect after the next one. */
const PATIENCE_MS = 1_200_000;

type Control = (client: Client, options: ControlOptions) => Promise<unknown>;

/** Someone who uses packrun through whichever process answers, and asks again until one does. */
export class User {
  private readonly faultWaiters = new Map<string, (cause: string) => void>();

  /** Resumes each run that the driver suspends for a fault, unless a workload waits for just that. */
  constructor(private readonly world: World) {
    world.witness.onFault = (runId, cause) => {
      world.count('runs suspended by a fault');
      const waiter = this.faultWaiters.get(runId);
      this.faultWaiters.delete(runId);
      if (waiter) waiter(cause);
      else void this.pause(10_000).then(() => this.tryControl((client, key) => client.resume(runId, key)));
    };
  }

  whenSuspended(runId: string): Promise<string> {
    return new Promise((resolve) => this.faultWaiters.set(runId, resolve));
  }

  /** Puts right what makes the steps of this run's tree fail. */
  mend(runId: string): void {
    this.world.mended.add(runId);
  }

  start(target: string, input: Json): Promise<string> {
    const idempotencyKey = this.world.dice.uuid();
    return this.insist(async (client) => (await client.start(target, input, { idempotencyKey })).runId);
  }

  /** Sends a control that fits its run. Thanks to its key, no try or double of it may be refused. */
  async control(request: Control): Promise<void> {
    const { dice, faults, witness } = this.world;
    const options = { idempotencyKey: dice.uuid() };
    const send = async () => {
      const refusal = await this.send(request, options);
      if (refusal) witness.violations.push(`a control was refused: ${refusal.message}`);
    };
    if (dice.chance(faults.doubledRequest)) {
      this.world.count('controls doubled');
      void this.pause(dice.pick([20, 2000, 200_000])).then(send);
    }
    await send();
  }

  /** Sends a control that may come too late, or after another's. */
  async tryControl(request: Control): Promise<void> {
    await this.send(request, { idempotencyKey: this.world.dice.uuid() });
  }

  private send(request: Control, options: ControlOptions): Promise<PackrunError | undefined> {
    return this.insist(async (client) => {
      try {
        await request(client, options);
        return undefined;
      } catch (error) {
        if (hasCode(error, 'conflict')) return error;
        throw error;
      }
    });
  }

  /** Waits without a request, which could be what brings a lost run back to life. */
  async result(runId: string): Promise<Pick<Run, 'status' | 'output' | 'error'>> {
    await this.world.witness.whenEnded(runId);
    const { status, output, error } = await this.insist((client) => client.getRun(runId));
    return { status, output, error };
  }

  pause(mostMs: number): Promise<void> {
    return sleep(this.world.clock, this.world.dice.between(0, mostMs));
  }

  async insist<T>(request: (client: Client) => Promise<T>): Promise<T> {
    const { dice, clock } = this.world;
    for (;;) {
      const { engine, machine } = dice.pick(this.world.members);
      const answer = await new Promise<{ value: T } | undefined>((resolve) => {
        const givenUpAt = clock.now() + PATIENCE_MS;
        const look = () =>
          machine.isDead || clock.now() > givenUpAt ? resolve(undefined) : (cancel = clock.after(5000, look));
        let cancel = clock.after(5000, look);
        void request(engine().client())
          .then(
            (value) => resolve({ value }),
            () => resolve(undefined),
          )
          .finally(() => cancel());
      });
      if (answer) return answer.value;
      await this.pause(2000);
    }
  }
}
