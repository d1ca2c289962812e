import type { Element } from './elements/element.ts';
import type { InstructionOf, ProgramOf } from './syntax.ts';

export type Instruction = InstructionOf<Element>;
export type Program = ProgramOf<Element>;

/** A run keeps the index of its instruction, and results by their slots. */
export function layoutOf({ instructions, workAt }: Program): unknown {
  const layouts = instructions.map((it) => {
    const operand = 'target' in it ? it.target : 'slot' in it ? it.slot : '';
    return `${it.place.line} ${it.op} ${operand} ${it.op === 'call' ? it.element.name : ''}`;
  });
  return [layouts, workAt];
}
