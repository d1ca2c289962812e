import { mockedCall } from '../../../commands/mocks.ts';
import type { Command, Turn } from '../../../driver/interpreter.ts';
import { RUNTIME, StateError } from '../errors.ts';
import type { TaskState } from '../program.ts';

/** Stands in for the Task's next call. Retries, loops and iterations all count. */
export function nextMock({ cells }: Turn, { name, mocks = [], resource }: TaskState): Command {
  const cell = `calls ${name}`;
  const call = cells.get<number>(cell) ?? 0;
  const mock = mocks.find(({ first, last }) => first <= call && call <= last);
  if (!mock) throw new StateError(RUNTIME, `Its mock has no response for call ${call}, counted from 0. Add one.`);
  cells.set(cell, call + 1);
  const { result } = mock;
  // The real reply is that of lambda:invoke.
  const isWrapped = resource.kind === 'function' && 'output' in result;
  return mockedCall(isWrapped ? { output: { Payload: result.output } } : result);
}
