import { isObject, type Json } from '../../base/json.ts';
import { invokeAction } from '../../commands/basic.ts';
import type { Interpreter } from '../../driver/interpreter.ts';
import { failedWith, refuseOtherStep } from '../one-step.ts';

export interface Sending {
  action: string;
  agent: string;
  /** Gets `{ output }` or `{ error }` as its input. Without an agent, it runs where actions usually do. */
  callback?: { action: string; agent?: string };
}

const CALLBACK = 'callback';

/** The run of one action on an agent. The text of its definition is a `Sending` as JSON. */
export const sentAction: Interpreter<Sending> = {
  language: 'sent-action',
  compile: ({ text }) => ({ program: JSON.parse(text) as Sending, diagnostics: [] }),
  advance({ action, agent, callback }, event, turn) {
    refuseOtherStep(event, turn);
    if (event.type === 'continue') return;
    if (event.type === 'skip') return turn.finish({ status: 'skipped', output: event.output ?? {} });
    if (event.type !== 'reply') {
      const earlier = turn.cells.get('input');
      const input =
        event.type === 'start' ? event.input : { ...(isObject(earlier) ? earlier : {}), ...event.variables };
      turn.cells.set('input', input);
      return void turn.issue({ ...invokeAction({ action, agent, input }), step: turn.run.name });
    }

    const { result, returnCode, tag } = event;
    if (callback && tag !== CALLBACK) {
      const input: Json =
        'output' in result ? result : { error: { name: result.error.name ?? '', message: result.error.message ?? '' } };
      return void turn.issue({ ...invokeAction({ ...callback, input }), step: CALLBACK, tag: CALLBACK });
    }
    turn.finish(
      'output' in result
        ? { status: 'succeeded', output: result.output, returnCode }
        : failedWith(result.error, returnCode),
    );
  },
};
