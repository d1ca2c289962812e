import { setImmediate as yieldToLoop } from 'node:timers/promises';
import { formatDiagnostic } from '../../runtime/base/diagnostics.ts';
import type { Json } from '../../runtime/base/json.ts';
import { VirtualClock } from '../../runtime/base/virtual-clock.ts';
import { FIXED_RESULTS } from '../../runtime/commands/basic.ts';
import type { Control } from '../../runtime/driver/controls.ts';
import { Driver } from '../../runtime/driver/driver.ts';
import type { Handler } from '../../runtime/driver/handler.ts';
import type { Interpreter, Outcome } from '../../runtime/driver/interpreter.ts';
import { SWEEP_INTERVAL_MS, type DriverSettings } from '../../runtime/driver/settings.ts';
import { statesLanguage } from '../../runtime/languages/states/index.ts';
import { memoryPlatform } from '../../runtime/platform/memory/index.ts';

export const START = Date.parse('2030-01-01T00:00:00Z');

const ADDRESS = { namespace: 'default', runId: 'run1' };

/** One run of a definition on the real driver, with the store in memory and a clock that moves only when told to. */
export class VirtualRun {
  readonly clock = new VirtualClock(START);
  readonly platform = memoryPlatform(this.clock);
  readonly driver: Driver;
  /** The versions of the definition. A plan is an index here. */
  private readonly programs: unknown[] = [];
  private readonly faults: unknown[] = [];

  constructor(
    handlers: Handler[] = [],
    settings: Partial<DriverSettings> = {},
    private readonly interpreter: Interpreter = statesLanguage,
  ) {
    this.driver = new Driver({
      fixedResults: FIXED_RESULTS,
      platform: this.platform,
      clock: this.clock,
      handlers,
      settings,
      compiled: async (_namespace, plan) => ({ interpreter, program: this.programs[Number(plan)] }),
      warn: (_message, cause) => this.faults.push(cause),
    });
    this.platform.queue.receiver = (body) => this.driver.inBackground('receive', this.driver.receive(body));
  }

  /** Compiles a version of the definition, and returns its plan. */
  add(definition: unknown): string {
    const { program, diagnostics } = this.interpreter.compile({
      name: 'flow',
      file: 'flow.asl.json',
      text: typeof definition === 'string' ? definition : JSON.stringify(definition),
    });
    if (!program) throw new Error(diagnostics.map((diagnostic) => formatDiagnostic(diagnostic)).join('\n'));
    return String(this.programs.push(program) - 1);
  }

  start(definition: unknown, input: Json = {}): Promise<Outcome | undefined> {
    const plan = this.add(definition);
    return this.settle(this.driver.start({ ...ADDRESS, name: 'flow', plan, input }));
  }

  control(control: Control): Promise<Outcome | undefined> {
    return this.settle(this.driver.control(ADDRESS, control));
  }

  /** Moves the clock on by this much, or until the run ends. */
  async pass(ms: number): Promise<Outcome | undefined> {
    const until = this.clock.now() + ms;
    this.clock.after(ms, () => undefined);
    let outcome = await this.settle();
    let sweptAt = -Infinity;
    while (!outcome && (this.clock.nextAlarmAt ?? Infinity) <= until) {
      if (this.clock.now() >= sweptAt + SWEEP_INTERVAL_MS) {
        sweptAt = this.clock.now();
        this.clock.after(SWEEP_INTERVAL_MS, () => undefined);
        await this.driver.sweep();
      }
      this.clock.ringNext();
      outcome = await this.settle();
    }
    return outcome;
  }

  summary() {
    return this.driver.read(ADDRESS);
  }

  history() {
    return this.driver.history(ADDRESS);
  }

  /** Lets the driver do all that it can without time passing. */
  private async settle(request?: Promise<unknown>): Promise<Outcome | undefined> {
    await request;
    for (let seq: number | undefined, quietRounds = 0; ;) {
      await yieldToLoop();
      while ((this.clock.nextAlarmAt ?? Infinity) <= this.clock.now()) this.clock.ringNext();
      const summary = await this.summary();
      if (this.faults.length > 0) throw this.faults[0];
      if (summary?.meta.fault) throw new Error(summary.meta.fault);
      quietRounds = summary?.seq === seq ? quietRounds + 1 : 0;
      seq = summary?.seq;
      if (quietRounds === 3) return summary?.meta.outcome;
    }
  }
}
