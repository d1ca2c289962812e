import { refusalOf, type Element } from '../elements/element.ts';
import { ScriptError, UNSUPPORTED } from '../errors.ts';
import type { Instruction } from '../program.ts';
import { begin } from '../stages/beginning.ts';
import { awaitEvent } from '../stages/time-event.ts';
import { toText } from '../values/numbers.ts';
import { chooseAgents } from './agent-groups.ts';
import { Arguments } from './arguments.ts';
import { assignFrom, evaluate } from './evaluate.ts';
import { addDataLine } from './job-text.ts';
import { WORK_PER_TRANSITION, type Machine } from './machine.ts';
import { nextRow, openLoop } from './sequences.ts';
import { checkLength } from './variables.ts';
import { doWork, endOf } from './work.ts';

/** What a script prints is committed before it adds up to more than this many characters. */
const PRINTED_PER_TURN = 500_000;

/**
 * Runs until the script has an outcome, or `shouldStop` says so between two statements. A wait, an error and a long
 * computation leave by their exceptions.
 */
export function execute(machine: Machine<Element>, shouldStop: () => boolean): void {
  const { registers, program } = machine;
  const { instructions } = program;
  let hasSpent = false;
  while (!machine.outcome) {
    const instruction = instructions[registers.pc];
    if (!instruction) return void (machine.outcome = endOf(machine));
    if (machine.printed > PRINTED_PER_TURN && !machine.several) machine.pause();
    machine.next = registers.pc + 1;
    machine.workBefore = machine.work;
    if (!registers.isSkipping || steersRestart(instruction)) perform(instruction, machine);
    if (!machine.outcome) machine.advance();
    for (machine.work++; machine.work - machine.spent >= WORK_PER_TRANSITION; machine.spent += WORK_PER_TRANSITION) {
      machine.spend();
      hasSpent = true;
    }
    if (!hasSpent || !endsStatement(instruction)) continue;
    if (shouldStop()) return;
    hasSpent = false;
  }
}

/** Within a statement there are results that a cell would not give back as they were. */
function endsStatement(instruction: Instruction): boolean {
  const { op } = instruction;
  return op === 'set' || op === 'jump' || op === 'data' || (op === 'call' && instruction.element.name.startsWith(':'));
}

function steersRestart(instruction: Instruction): boolean {
  const { op } = instruction;
  return op === 'work' || op === 'event' || (op === 'call' && instruction.element.steersRestart === true);
}

function perform(instruction: Instruction, machine: Machine<Element>): void {
  switch (instruction.op) {
    case 'set': {
      const variable = assignFrom(instruction.variable, instruction.value, machine);
      if (instruction.holdsSequence && !variable.items) variable.lock = 'sequence';
      return;
    }
    case 'call':
      return call(instruction, machine);
    case 'unless':
      if (evaluate(instruction.condition, machine) === 'N') machine.next = instruction.target;
      return;
    case 'jump':
      return void (machine.next = instruction.target);
    case 'keep':
      return void (machine.results[instruction.slot] = evaluate(instruction.value, machine));
    case 'open':
      return openLoop(machine, evaluate(instruction.handle, machine));
    case 'next':
      if (!nextRow(machine)) machine.next = instruction.target;
      return;
    case 'data':
      return addDataLine(machine, () => toText(evaluate(instruction.value, machine)));
    case 'fail':
      throw new ScriptError(instruction.message);
    case 'inherit':
      return begin(machine);
    case 'agents':
      return chooseAgents(machine);
    case 'event':
      if (awaitEvent(machine)) machine.next = instruction.target;
      return;
    case 'work':
      return doWork(machine);
  }
}

function call({ element, operands, slot }: Extract<Instruction, { op: 'call' }>, machine: Machine<Element>): void {
  const args = new Arguments(element, operands, machine);
  const reason = refusalOf(element, () => args.rest(0).map((text) => text.trim() || undefined));
  if (reason) throw new ScriptError(reason, UNSUPPORTED);

  const result = element.run!(args, machine) ?? '';
  const several = typeof result === 'object' && 'all' in result ? result : undefined;
  const isFilled = machine.isFilling;
  const value = several ? several.one : (result as Exclude<typeof result, { all: string[] }>);
  if (value === undefined && !isFilled) {
    throw new ScriptError(`${element.name} gives several values here. Store them with :FILL.`);
  }
  if (typeof value === 'string') checkLength(value.length);
  machine.several = isFilled ? several?.all : undefined;
  machine.results[slot] = value ?? '';
}
