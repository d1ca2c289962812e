import type { Cells } from '../driver/interpreter.ts';
import { automicDrawing } from './automic-workflow/graph.ts';
import { bpmnDrawing } from './bpmn/drawing.ts';
import type { Drawing, Graph, Position } from './graph.ts';
import type { Program as Script } from './script/program.ts';
import type { Registers } from './script/run/machine.ts';
import { constantOf } from './script/syntax.ts';
import { statesDrawing } from './states/graph.ts';

const scriptDrawing: Drawing<Script> = {
  position({ instructions }, cells) {
    const pc = cells.get<Registers>('script')?.pc;
    let place = pc === undefined ? undefined : instructions[pc]?.place;
    while (place?.origin.includedAt) place = place.origin.includedAt;
    const restartPoints = instructions.flatMap((it) =>
      it.op === 'call' && it.element.name === ':RESTART' ? (constantOf(it.operands[0]) ?? []) : [],
    );
    return { line: place?.line, restartPoints };
  },
};

const DRAWINGS: Record<string, Drawing<unknown>> = {
  states: statesDrawing,
  bpmn: bpmnDrawing,
  script: scriptDrawing,
  'automic-workflow': automicDrawing,
};

export function graphOf(language: string, program: unknown): Graph | undefined {
  return DRAWINGS[language]?.graph?.(program);
}

export function positionOf(language: string, program: unknown, cells: Pick<Cells, 'get' | 'keys'>): Position {
  return DRAWINGS[language]?.position?.(program, cells) ?? {};
}
