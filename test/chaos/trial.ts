import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { JsonObject } from '../../runtime/base/json.ts';
import { PROBE_PACK, branch, sequence, task, type RunAnswer } from '../cloud/workloads.ts';
import { scratchFolder } from '../harness/support.ts';
import { countRepeats, takeoversMs, type Evidence } from './marks.ts';

export const PACKS = [PROBE_PACK, join(import.meta.dirname, 'fixtures/witness')];

/** Every count must be 0. */
export interface Damage {
  /** Acknowledged, and never ended. */
  lost: number;
  /** Ended with another result than the fault-free one. */
  wrong: number;
  /** Steps that started again after the start that was committed, after a later step, or without cause. */
  repeated: number;
  /** `atMostOnce` actions that started more than once. */
  'started twice': number;
  /** Answers that a fresh process does not bear out. */
  forgotten?: number;
}

export interface ChaosReport {
  runs: number;
  kills: number;
  /** What else was done to the runs, by name. */
  faults: Record<string, number>;
  damage: Damage;
  /** From a server's fault to the next start of each step that it had under way. */
  takeoversMs?: number[];
}

/** The slow one holds a process for long, so it comes seldom. */
const MIX = [...Array.from({ length: 4 }, () => ['chain', 'fork', 'timer', 'parent', 'once', 'marked']).flat(), 'slow'];

const addFour = { Type: 'Pass', Parameters: { 'count.$': 'States.MathAdd($.count, 4)', 'marks.$': '$.marks' } };
/** Killed under way, an `atMostOnce` step must fail as lost and not start again. */
const GO_ON_IF_LOST = [{ ErrorEquals: ['Packrun.Lost'], ResultPath: '$.marks.lost', Next: 'Step2' }];

/** The runs of one chaos trial, and what they must come to. Each adds 4 to its `count`, and keeps its steps' `marks`. */
export class Trial {
  protected readonly folder = scratchFolder();

  protected mark(name: string, action = 'Mark', ms = 0): JsonObject {
    return task(action, { Parameters: { folder: this.folder, ms }, ResultPath: `$.marks.${name}` });
  }

  get definitions(): Record<string, JsonObject> {
    const add = task('Increment');
    const mark = this.mark.bind(this);
    const chain = { Type: 'Task', Resource: 'packrun:run:chain' };
    const once = { ...mark('a', 'MarkOnce'), Catch: GO_ON_IF_LOST };
    return {
      chain: sequence(add, add, add, add),
      fork: sequence(
        { Type: 'Parallel', Branches: ['Left', 'Right'].map((name) => branch(name, add, add)) },
        { Type: 'Pass', Parameters: { 'count.$': '$[1].count' } },
        add,
        add,
      ),
      timer: sequence(add, add, { Type: 'Wait', Seconds: 2 }, add, add),
      parent: sequence(chain),
      once: sequence(once, addFour),
      marked: sequence(mark('a'), mark('b', 'Mark', 20), mark('c'), mark('d'), addFour),
      slow: sequence({ ...mark('a', 'SlowMark', 1700), TimeoutSeconds: 600 }, mark('b'), addFour),
    };
  }

  targetOf(count: number): string {
    return MIX[count % MIX.length]!;
  }

  /** Takes each run's end, if it had one, in the order of their counts. */
  damage(ends: (Pick<RunAnswer, 'output'> | undefined)[], causes: Omit<Evidence, 'committed'>): Damage {
    const committed = new Set<string>();
    let wrong = 0;
    for (const [count, end] of ends.entries()) {
      const { marks = {}, ...rest } = (end?.output ?? {}) as { marks?: Record<string, { mark: string }> };
      for (const { mark } of Object.values(marks)) committed.add(mark);
      if (end && !isDeepStrictEqual(rest, { count: count + 4 })) wrong++;
    }
    return { lost: ends.filter((end) => !end).length, wrong, ...countRepeats(this.folder, { committed, ...causes }) };
  }
}

const SLOW_MS = 200;

/** Every step keeps a worker for a while, so every fault meets many under way. */
export class SlowTrial extends Trial {
  /** The time for which one run needs a worker. */
  readonly runMs = 3 * SLOW_MS;

  override get definitions(): Record<string, JsonObject> {
    const [a, b, c] = ['a', 'b', 'c'].map((name) => this.mark(name, 'Mark', SLOW_MS));
    const once = { ...this.mark('a', 'MarkOnce', SLOW_MS), Catch: GO_ON_IF_LOST };
    return {
      marked: sequence(a!, b!, c!, addFour),
      timer: sequence(a!, { Type: 'Wait', Seconds: 2 }, b!, c!, addFour),
      parent: sequence({ Type: 'Task', Resource: 'packrun:run:marked' }),
      once: sequence(once, b!, c!, addFour),
    };
  }

  override targetOf(count: number): string {
    return count % 20 === 0 ? 'once' : ['marked', 'timer', 'parent'][count % 3]!;
  }

  takeoversMs(causes: Omit<Evidence, 'committed'>): number[] {
    return takeoversMs(this.folder, causes);
  }
}
