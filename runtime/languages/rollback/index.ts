import { PackrunError } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { invokeAction } from '../../commands/basic.ts';
import { STASH_PUT, stash } from '../../commands/runs.ts';
import type { Command, Interpreter, Turn } from '../../driver/interpreter.ts';

/** A step that has finished and whose action has a `rollback()`, or a command that a run has noted. */
export type UndoStep = { step: string } & (
  { action: string; plan: string; input: Json; output: Json; agent?: string } | { command: NotedCommand }
);

type NotedCommand = { name: string; input: Json };

const UNDO_KEY = 'undo';

/** Issued as a step, it has a rollback of the run issue this command. */
export function noteUndo({ name, input = null }: Command): Command {
  return stash({ key: UNDO_KEY, value: { name, input } });
}

export function undoNotedIn({ name, input }: Command): NotedCommand | undefined {
  const stashed = name === STASH_PUT ? (input as { key: string; value: NotedCommand } | undefined) : undefined;
  return stashed?.key === UNDO_KEY ? stashed.value : undefined;
}

interface Position {
  next: number;
  total: number;
  undone: number;
  command?: number;
}

/** Undoes the steps that it is given as its input, one after the other. It stops at the first that fails. */
export const rollback: Interpreter<null> = {
  language: 'rollback',
  compile: () => ({ program: null, diagnostics: [] }),
  advance(_program, event, turn) {
    if (event.type === 'start') {
      const steps = event.input as UndoStep[];
      steps.forEach((step, index) => turn.cells.set(String(index), step));
      return undoNext(turn, { next: 0, total: steps.length, undone: 0 });
    }
    const position = turn.cells.get<Position>('position');
    if (!position) throw new PackrunError('conflict', 'This rollback was cancelled before it began.');
    if (event.type === 'restart') {
      if (event.from === undefined && !event.variables) return undoNext(turn, position);
      throw new PackrunError('invalid', 'A rollback goes on only where it stopped, and has no variables.');
    }
    if (event.type === 'reply' && 'error' in event.result) {
      return turn.finish({ status: 'failed', error: event.result.error, returnCode: event.returnCode });
    }
    if (event.type === 'skip') {
      const { step } = turn.cells.get<UndoStep>(String(position.next))!;
      if ((event.step ?? step) !== step) throw new PackrunError('conflict', `The rollback is at the step "${step}".`);
      if (position.command !== undefined) turn.cancel(position.command);
    }
    turn.cells.delete(String(position.next));
    undoNext(turn, { ...position, next: position.next + 1, undone: position.undone + Number(event.type === 'reply') });
  },
};

function undoNext(turn: Turn, position: Position): void {
  const next = turn.cells.get<UndoStep>(String(position.next));
  if (!next)
    return turn.finish({
      status: 'succeeded',
      output: { undone: position.undone, skipped: position.total - position.undone },
    });
  turn.cells.set('position', { ...position, command: turn.issue({ ...commandOf(next), step: next.step }) });
}

function commandOf(step: UndoStep): Command {
  if ('command' in step) return step.command;
  const { action, plan, input, output, agent } = step;
  return invokeAction({ action, input, agent, undo: { plan, output } });
}
