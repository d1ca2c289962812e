import type { Command, Result } from '../driver/interpreter.ts';

export const MOCKED_CALL = 'mock.reply';

/** Stands in for a Task's call, and replies with this result. */
export function mockedCall(result: Result): Command {
  return { name: MOCKED_CALL, input: result as Command['input'] };
}
