import { MOCKED_CALL } from '../../commands/mocks.ts';
import type { Handler } from '../../driver/handler.ts';
import type { Result } from '../../driver/interpreter.ts';

export const mockHandler = (): Handler => ({
  name: MOCKED_CALL,
  handle: async ({ command }) => ({ result: command.input as Result }),
});
