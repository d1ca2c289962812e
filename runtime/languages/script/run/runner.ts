import { PackrunError } from '../../../base/errors.ts';
import { isObject, type JsonObject } from '../../../base/json.ts';
import { didYouMean } from '../../../base/suggest.ts';
import { TIMEOUT } from '../../../commands/basic.ts';
import { failureAt, type Failure, type Outcome, type RunEvent, type Turn } from '../../../driver/interpreter.ts';
import { TOO_LONG } from '../../offloading.ts';
import type { Element } from '../elements/element.ts';
import { ScriptError } from '../errors.ts';
import { predefinedValue } from '../predefined.ts';
import type { Program } from '../program.ts';
import { constantOf, describePlace, framesOf } from '../syntax.ts';
import { execute } from './execute.ts';
import { takeInput } from './inputs.ts';
import { jobOf } from './job-text.ts';
import { Machine, WAITING, type Answer, type Registers } from './machine.ts';
import { restartOf } from './restart.ts';
import { hideSecrets } from './secrets.ts';
import { beginPostProcess } from './work.ts';

type Progress = Outcome | undefined;

/** A turn may store all variables, so a script with large ones does this much work for each character first. */
const WORK_PER_CHARACTER = 10;
/** About a second. */
const MOST_WORK_PER_TURN = 10_000_000;

/**
 * Applies an event to a script, and gives its outcome once it has one. Another interpreter can run scripts as parts
 * of its own run: it gives each a `key`, which starts the names of the script's cells and is the tag of its commands,
 * and passes on the replies with that tag and each `continue`. The output holds the variables that the script has published.
 */
export function advanceScript(program: Program, event: RunEvent, turn: Turn, key = ''): Progress | Promise<Progress> {
  const stored = turn.cells.get<Registers>(`${key}script`);
  const machineWith = (registers: Registers) => new Machine(program, turn, key, { ...registers }, predefinedValue);

  if (event.type === 'start' || event.type === 'restart') {
    const earlier = event.type === 'restart' ? turn.cells.get<JsonObject>(`${key}input`) : undefined;
    const given = event.type === 'start' ? event.input : event.variables;
    const input = { ...earlier, ...(isObject(given) ? given : {}) };
    const point = event.type === 'restart' ? restartPoint(program, event.from) : undefined;
    const machine = machineWith({ format: 1, pc: 0, results: [], answers: [], begunAt: turn.now, parts: [] });
    // Only what :RSET has stored outlives a restart.
    const kept: string[] = event.type === 'restart' ? (stored?.parts.filter((name) => name === 'stored') ?? []) : [];
    for (const name of stored?.parts ?? []) if (!kept.includes(name)) machine.dropPart(name);
    for (const name of machine.variables.names()) machine.variables.remove(name);
    Object.assign(machine.registers, { parts: kept, seeking: point });
    Object.assign(restartOf(machine), { isRestart: event.type === 'restart', from: point });
    turn.cells.set(`${key}input`, input);
    takeInput(machine, input);
    return proceed(machine);
  }

  if (!stored) throw new PackrunError('conflict', 'The script never began, so it has no step. Restart it.');
  if (event.type === 'continue' && !stored.continues) return undefined;
  const machine = machineWith(stored);
  if (event.type === 'skip') skip(machine, event);
  else if (event.type === 'reply' && !accept(machine, event)) return undefined;
  return proceed(machine);
}

export function restartPointsOf({ instructions }: Program): string[] {
  return instructions.flatMap((it) =>
    it.op === 'call' && it.element.name === ':RESTART' ? (constantOf(it.operands[0]) ?? []) : [],
  );
}

function restartPoint(program: Program, from: string | undefined): string | undefined {
  if (from === undefined) return undefined;
  const points = restartPointsOf(program).map((point) => point.toUpperCase());
  if (points.includes(from.toUpperCase())) return from.toUpperCase();
  const remedy = didYouMean(from, points) || ` It has ${points.join(', ') || 'none: add a :RESTART statement'}.`;
  throw new PackrunError('invalid', `The script has no restart point "${from}".${remedy}`);
}

/** False if the script does not wait for this reply. */
export function accept(machine: Machine, { id, result, returnCode }: Answer): boolean {
  const { registers, turn } = machine;
  const { waiting } = registers;
  if (!waiting || (id !== waiting.id && !(id === waiting.companion && waiting.endsWait))) return false;
  const answer = { id: waiting.id, result: id === waiting.id ? result : { error: { name: TIMEOUT } }, returnCode };
  turn.cancel(waiting.id);
  if (waiting.companion !== undefined) turn.cancel(waiting.companion);
  registers.waiting = undefined;
  if (waiting.fact === undefined) registers.answers = [...registers.answers, answer];
  else machine.facts()[waiting.fact] = answer;
  return true;
}

/** Passes over the statement at which the script stands. One that would have set a variable leaves it as it is. */
function skip(machine: Machine<Element>, { step, stopped }: Extract<RunEvent, { type: 'skip' }>): void {
  const { registers, program, turn } = machine;
  const { waiting } = registers;
  if (step !== undefined && step !== waiting?.step) {
    throw new PackrunError('invalid', `The script is not at a step "${step}". Leave out the step's name.`);
  }
  if (program.instructions[registers.pc]?.op === 'event')
    throw new PackrunError('conflict', 'The event waits for its time, which cannot be skipped. Cancel it instead.');
  const { line, origin } = machine.place;
  let { pc } = registers;
  for (let it = program.instructions[pc]; it?.place.line === line && it.place.origin === origin;) {
    if (it.op === 'work' && pc > registers.pc) break;
    if ('target' in it || it.op === 'open' || it.op === 'keep') {
      throw new PackrunError('conflict', `The script stands at a condition, in line ${line}. Restart it instead.`);
    }
    pc++;
    it = it.op === 'work' ? undefined : program.instructions[pc];
  }
  for (const id of stopped ? [] : [waiting?.id, waiting?.companion]) if (id !== undefined) turn.cancel(id);
  if (pc > program.workAt && registers.pc <= program.workAt) beginPostProcess(machine);
  if (registers.pc >= program.instructions.length) jobOf(machine).returnCode = 0;
  machine.checkpoint(undefined);
  Object.assign(registers, { pc, waiting: undefined });
}

/** Goes on until the script has ended or waits, or its turn is over. */
function proceed(machine: Machine<Element>): Progress | Promise<Progress> {
  machine.registers.continues = undefined;
  const endsTurn = turnLimit(machine);
  const interruption = slice(machine, endsTurn);
  return interruption ? goOn(machine, endsTurn, interruption) : machine.outcome;
}

async function goOn(machine: Machine<Element>, endsTurn: () => boolean, first: Promise<unknown>): Promise<Progress> {
  for (let next: Promise<unknown> | undefined = first; next; next = slice(machine, endsTurn)) await next;
  return machine.outcome;
}

function turnLimit(machine: Machine<Element>): () => boolean {
  let due: number | undefined;
  return () => {
    if (due === undefined && !machine.turn.isFull) return false;
    due ??= Math.min(WORK_PER_CHARACTER * machine.variables.size, MOST_WORK_PER_TURN);
    return machine.work >= due;
  };
}

/** Names the step whose `reply` has failed the script, or else its line. */
function located(machine: Machine<Element>, failure: Failure, reply?: Failure): Failure {
  const { line, item } = machine.whereabouts;
  const step = failure.step ?? reply?.step ?? (line === undefined ? undefined : `line ${line}`);
  const error = failureAt(failure, { step, item });
  if (line !== undefined) error.stack = framesOf(machine.place);
  const cause = reply?.stack === undefined ? reply?.cause : reply;
  if (cause) error.cause = cause;
  if (failure.step === undefined && reply?.step === undefined) machine.turn.remark?.({ raised: error });
  return error;
}

/** Gives what to wait for before the next slice of this turn, if there is one. */
function slice(machine: Machine<Element>, endsTurn: () => boolean): Promise<unknown> | undefined {
  const { turn, registers } = machine;
  let pause: Promise<unknown> | undefined;
  try {
    execute(machine, () => !machine.outcome && (endsTurn() || (pause = turn.scheduler?.pause()) !== undefined));
    if (pause) return pause;
    if (machine.outcome && 'error' in machine.outcome) {
      machine.outcome = { ...machine.outcome, error: located(machine, machine.outcome.error) };
    } else if (!machine.outcome) {
      registers.continues = true;
      turn.continueLater();
    }
  } catch (error) {
    if (error === TOO_LONG) return machine.offload();
    if (error instanceof ScriptError) {
      const message = hideSecrets(`In ${describePlace(machine.place)}: ${error.message}`);
      machine.outcome = { status: 'failed', error: located(machine, { name: error.name, message }, error.reply) };
    } else if (error !== WAITING) {
      throw error;
    }
  }
  machine.save();
  return undefined;
}
