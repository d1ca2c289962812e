import type { Failure } from '../../driver/interpreter.ts';

/** Fails the Task that has made a call. Any other exception is a fault of the platform. */
export class CallError extends Error {
  constructor(name: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = name;
  }

  get failure(): Failure {
    return { name: this.name, message: this.message };
  }
}
