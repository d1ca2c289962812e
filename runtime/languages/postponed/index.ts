import { PackrunError } from '../../base/errors.ts';
import { startRun, type ChildStart } from '../../commands/basic.ts';
import type { Interpreter } from '../../driver/interpreter.ts';

type Postponement = { at: number; start: ChildStart };

/** A run that waits for a time, starts one child, and ends as that does. */
export const postponed: Interpreter<null> = {
  language: 'postponed',
  compile: () => ({ program: null, diagnostics: [] }),
  advance(_, event, turn) {
    if (event.type === 'start') turn.cells.set('postponement', event.input);
    if (event.type === 'skip')
      throw new PackrunError('conflict', 'This run only waits for its time. Cancel it instead.');
    if (event.type !== 'reply') {
      const { at, start } = turn.cells.get<Postponement>('postponement')!;
      return void turn.issue({ ...startRun(start), notBefore: at, step: start.target });
    }
    const { result, returnCode } = event;
    turn.finish(
      'output' in result ? { status: 'succeeded', ...result, returnCode } : { status: 'failed', ...result, returnCode },
    );
  },
};
