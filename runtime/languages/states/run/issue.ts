import type { Command, CommandId } from '../../../driver/interpreter.ts';
import { retriesOf } from './threads.ts';
import type { Visit } from './visit.ts';

/** Issues a command on a thread's behalf. With `isStep`, the history shows it under the state's name. */
export function issue({ threads, turn, id, thread }: Visit, command: Command, isStep = false): CommandId {
  command.tag = id;
  if (isStep) command.step = thread.state;
  const item = isStep && threads.itemOf(id);
  if (item) command.item = item;
  if (isStep && thread.doing.retries) command.attempt = retriesOf(thread) + 1;
  return turn.issue(command);
}
