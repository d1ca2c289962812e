import { PackrunError } from '../../base/errors.ts';
import { isObject, type Json } from '../../base/json.ts';
import { TIMEOUT, invokeAction } from '../../commands/basic.ts';
import type { Interpreter } from '../../driver/interpreter.ts';

/** The run of one action. The text of its definition is the action's name. */
export const singleAction: Interpreter<string> = {
  language: 'action',
  compile: ({ text }) => ({ program: text, diagnostics: [] }),
  advance(action, event, turn) {
    const invoke = (input: Json) => {
      turn.cells.set('input', input);
      turn.issue({ ...invokeAction({ action, input }), step: turn.run.name });
    };
    const named = event.type === 'restart' ? event.from : event.type === 'skip' ? event.step : undefined;
    if (named !== undefined && named !== turn.run.name) {
      throw new PackrunError('invalid', `This run has no step "${named}". Its only step is "${turn.run.name}".`);
    }
    switch (event.type) {
      case 'continue':
        return;
      case 'start':
        return invoke(event.input);
      case 'restart': {
        const input = turn.cells.get('input');
        return invoke({ ...(isObject(input) ? input : {}), ...event.variables });
      }
      case 'skip':
        return turn.finish({ status: 'skipped', output: event.output ?? {} });
      case 'reply': {
        const { result, returnCode } = event;
        if ('output' in result) return turn.finish({ status: 'succeeded', output: result.output, returnCode });
        return turn.finish({
          status: result.error.name === TIMEOUT ? 'timed_out' : 'failed',
          error: result.error,
          returnCode,
        });
      }
    }
  },
};
