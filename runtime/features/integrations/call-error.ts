import type { JsonObject } from '../../base/json.ts';
import { didYouMean } from '../../base/suggest.ts';
import { INVALID_CALL } from '../../commands/services.ts';
import type { Failure } from '../../driver/interpreter.ts';

/** Fails the Task that has made a call. Any other exception is a fault of the platform. */
export class CallError extends Error {
  /** Throttling, or a fault of the service or the network. */
  readonly isPassing: boolean;

  constructor(name: string, message: string, options?: ErrorOptions & { isPassing?: boolean }) {
    super(message, options);
    this.name = name;
    this.isPassing = options?.isPassing ?? false;
  }

  get failure(): Failure {
    return { name: this.name, message: this.message };
  }
}

export const TASK_FAILED = 'States.TaskFailed';

export const invalidCall = (message: string) => new CallError(INVALID_CALL, message);

export function demandFields(input: JsonObject, known: string[]): void {
  const other = Object.keys(input).find((field) => !known.includes(field));
  if (other !== undefined)
    throw invalidCall(`The call has no field ${JSON.stringify(other)}.${didYouMean(other, known)}`);
}
