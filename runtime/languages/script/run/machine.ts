import { messageOf } from '../../../base/errors.ts';
import type { Json } from '../../../base/json.ts';
import { setTimer } from '../../../commands/basic.ts';
import type { Command, CommandId, Computation, Outcome, Result, Turn } from '../../../driver/interpreter.ts';
import { TOO_LONG, Watchdog } from '../../offloading.ts';
import { ScriptError } from '../errors.ts';
import { ownLine, type Place, type ProgramOf, type Signature } from '../syntax.ts';
import { toText, type Stored, type Value } from '../values/numbers.ts';
import { insertOf, messageText } from './messages.ts';
import { hideSecrets } from './secrets.ts';
import { Variables } from './variables.ts';

export interface Answer {
  id: CommandId;
  result: Result;
  returnCode?: number;
}

/** Where a script stands. With its variables and parts, this is its whole state. */
export interface Registers {
  format: 1;
  pc: number;
  /** The results of the calls of the current statement. */
  results: Stored[];
  /** What the current instruction has been told so far, and what it has noted. */
  answers: Answer[];
  memo?: Json;
  waiting?: { id: CommandId; step?: string; fact?: string; companion?: CommandId; endsWait?: boolean };
  /** A turn has ended between two statements. */
  continues?: boolean;
  /** When the script began: the time of `SYS_DATE` and `SYS_TIME`. */
  begunAt: number;
  /** The restart point that is being sought, and whether lines are passed over. */
  seeking?: string;
  isSkipping?: boolean;
  abends?: boolean;
  lastError?: { number: number; insert: string; system?: string };
  parts: string[];
}

export interface Asking {
  /** Shows the request in the run's history under this name. */
  step?: string;
  /** Issued along with the request, and cancelled with its reply. */
  companion?: Command;
  /** The companion's reply cancels the request, and stands in for its reply. */
  endsWait?: boolean;
}

/** Starts the key of a machine that is a task of a workflow. */
export const TASK_KEY = 'task ';

/** The part that has the `:PROCESS` loops, by the place of their heads. Rows are counted from 1. */
export const SEQUENCES = 'sequences';
export interface Loops {
  loops: Record<number, { handle: number; row: number }>;
}

/** Unwinds an instruction that has to wait. */
export const WAITING = new Error('The script waits for a reply.');

/** A statement counts as one unit of work, and a call one more for every 100 characters that it handles. */
export const WORK_PER_TRANSITION = 100;

/** After this much work the turn's time is stale, so a script that looks at the clock commits first. */
const WORK_PER_MOMENT = 500_000;

/** One script of one run, for the length of one turn. */
export class Machine<Called extends Signature = Signature> {
  readonly variables: Variables;
  readonly results: Value[];
  /** The values of a function that has several, for the `:FILL` that follows it. */
  several?: string[];
  outcome?: Outcome;
  /** The round of a workflow's FOREACH in which it runs. */
  round?: number;
  work = 0;
  /** The work before the current instruction, and what has been counted against the budget. */
  workBefore = 0;
  spent = 0;
  printed = 0;
  /** The next instruction. One that jumps sets it. */
  next = 0;
  /** What the current instruction has offloaded, and then its result. */
  private offloaded?: { computation: Computation; result?: Result };
  private asked = 0;
  private readonly parts = new Map<string, unknown>();

  constructor(
    readonly program: ProgramOf<Called>,
    readonly turn: Turn,
    /** Sets its cells and commands apart from the others of the run. */
    readonly key: string,
    readonly registers: Registers,
    /** Given from outside, since the predefined variables are elements, and those use the machine. */
    readonly predefined: Predefined,
  ) {
    this.variables = new Variables(turn.cells, key);
    this.results = registers.results.slice();
  }

  get place(): Place {
    const { instructions } = this.program;
    return instructions[Math.min(this.registers.pc, instructions.length - 1)]!.place;
  }

  /** Its line, and the rows of the `:PROCESS` loops around that. A task of a workflow has only its round. */
  get whereabouts(): { line?: number; item?: number[] } {
    if (this.key.startsWith(TASK_KEY)) return this.round === undefined ? {} : { item: [this.round] };
    const { instructions } = this.program;
    const { pc, parts } = this.registers;
    const instruction = instructions[pc];
    if (!instruction || ['work', 'inherit', 'event'].includes(instruction.op)) return {};
    const line = ownLine(instruction.place);
    if (!parts.includes(SEQUENCES)) return { line };
    const { loops } = this.part<Loops>(SEQUENCES, () => ({ loops: {} }));
    const item = Object.entries(loops).flatMap(([head, { row }]) => {
      const next = instructions[Number(head)];
      return next?.op === 'next' && pc > Number(head) && pc < next.target ? row - 1 : [];
    });
    return item.length > 0 ? { line, item } : { line };
  }

  get isPostProcess(): boolean {
    return this.registers.pc > this.program.workAt;
  }

  /** Whether the current call gives its values to a `:FILL`. */
  get isFilling(): boolean {
    const next = this.program.instructions[this.registers.pc + 1];
    return next?.op === 'call' && next.element.name === ':FILL';
  }

  /** State that elements keep, to be changed in place. It is read when first used, and saved with the turn. */
  part<T>(name: string, initial: () => T, copy: (stored: T) => T = structuredClone): T {
    if (!this.parts.has(name)) {
      const stored = this.turn.cells.get<T>(this.key + name);
      this.parts.set(name, stored === undefined ? initial() : copy(stored));
      if (stored === undefined) this.registers.parts = [...this.registers.parts, name];
    }
    return this.parts.get(name) as T;
  }

  dropPart(name: string): void {
    this.parts.delete(name);
    this.turn.cells.delete(this.key + name);
    this.registers.parts = this.registers.parts.filter((known) => known !== name);
  }

  /** The reply to a command. The first time, it issues the command and leaves; the instruction then starts again. */
  attempt(command: Command, asking: Asking = {}): Answer {
    return this.registers.answers[this.asked++] ?? this.wait(command, asking);
  }

  /** Like `attempt`, and a failure ends the script. */
  // oxlint-disable-next-line typescript/no-unnecessary-type-parameters -- the command's builder documents the type
  ask<T = Json>(command: Command, asking?: Asking): T {
    return outputOf<T>(this.attempt(command, asking));
  }

  /** The reply to a command that needs asking only once in a run. */
  // oxlint-disable-next-line typescript/no-unnecessary-type-parameters -- as for `ask`
  fact<T>(name: string, command: Command): T {
    return outputOf<T>(this.recall(name, command));
  }

  /** Like `fact`, for a command that may fail. */
  recall(name: string, command: Command): Answer {
    return this.facts()[name] ?? this.wait(command, {}, name);
  }

  facts(): Record<string, Answer> {
    return this.part<Record<string, Answer>>('facts', Object, (stored) => ({ ...stored }));
  }

  /** How far an instruction of many requests has got. */
  // oxlint-disable-next-line typescript/no-unnecessary-type-parameters -- only the instruction knows the type
  memo<T>(): T | undefined {
    return this.registers.memo as T | undefined;
  }

  /** Forgets the replies so far. When the instruction starts again, it goes on from this memo. */
  checkpoint(memo: unknown): void {
    this.registers.memo = memo as Json;
    this.registers.answers = [];
    this.asked = 0;
  }

  /**
   * The value of `here`, unless that proves long. Then the instruction leaves, and starts again once another thread has
   * done the same `computation`. An instruction may do this once.
   */
  compute<T extends Json | undefined>(here: (watchdog?: Watchdog) => T, computation: () => Computation): T {
    const result = this.offloaded?.result;
    this.offloaded = undefined;
    if (result) return outputOf<T>({ result });
    try {
      return here(Watchdog.of(this.turn));
    } catch (error) {
      if (error === TOO_LONG) this.offloaded = { computation: computation() };
      throw error;
    }
  }

  /** Follows a `compute` that has left. The instruction's work so far is not counted twice. */
  async offload(): Promise<void> {
    this.offloaded!.result = await this.turn.scheduler!.offload(this.offloaded!.computation);
    this.work = this.workBefore;
    this.asked = 0;
  }

  /** The time now, as opposed to when the script began. */
  now(): number {
    if (this.work > WORK_PER_MOMENT) this.pause();
    return this.turn.now;
  }

  /** Has what was done so far committed, and then starts the instruction again. */
  pause(): never {
    return this.send(setTimer(this.turn.now + 1));
  }

  /** Waits for a command whose reply says nothing. The instruction then starts again, and must not come here twice. */
  send(command: Command): never {
    return this.wait(command, {}, 'sent');
  }

  print(line: string): void {
    this.printed += 100 + line.length;
    this.work += WORK_PER_TRANSITION + (line.length >> 2);
    this.turn.print(hideSecrets(line));
  }

  /** An error that the script may look at, and that ends it only after `:ON_ERROR ABEND`. Gives its number. */
  softError(number: number, detail: string, system?: string): number {
    const insert = insertOf(this.place, detail);
    this.registers.lastError = { number, insert, system };
    if (this.registers.abends) throw new ScriptError(messageText(number, insert, 'cause'));
    return number;
  }

  /** Left to the driver, the end of the budget would drop the turn: what was printed, and the line of the loop. */
  spend(): void {
    try {
      this.turn.spend();
    } catch (error) {
      const rate = `${WORK_PER_TRANSITION} statements of a script count as one transition.`;
      throw new ScriptError(`${messageOf(error)} ${rate}`, 'Packrun.BudgetExceeded');
    }
  }

  /** Ends the current instruction. */
  advance(): void {
    const { registers } = this;
    registers.pc = this.next;
    if (this.asked > 0 || registers.memo !== undefined) this.checkpoint(undefined);
  }

  save(): void {
    const { cells } = this.turn;
    const results = Array.from(this.results, (value?: Value) =>
      typeof value === 'object' ? toText(value) : (value ?? ''),
    );
    cells.set(`${this.key}script`, { ...this.registers, results });
    for (const [name, part] of this.parts) cells.set(this.key + name, part);
    this.variables.save();
  }

  private wait(command: Command, { step, companion, endsWait }: Asking, fact?: string): never {
    this.spend();
    const tag = this.key;
    const id = this.turn.issue(
      step === undefined ? { ...command, step, tag } : { ...command, step, ...this.whereabouts, tag },
    );
    this.registers.waiting = {
      id,
      step,
      fact,
      companion: companion && this.turn.issue({ ...companion, tag }),
      endsWait,
    };
    throw WAITING;
  }
}

// oxlint-disable-next-line typescript/no-unnecessary-type-parameters -- as for `ask`
export function outputOf<T>({ result }: Pick<Answer, 'result'>): T {
  if ('output' in result) return result.output as T;
  throw new ScriptError(result.error.message ?? 'A request failed.', result.error.name, result.error);
}

export const errorOf = ({ result }: Answer) => ('error' in result ? result.error : undefined);

/** Gives the value of a predefined variable, such as `$NAME#`, or nothing if there is none of that name. */
export type Predefined = (name: string, machine: Machine) => Value | undefined;
