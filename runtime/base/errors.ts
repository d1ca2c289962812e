import type { Diagnostic } from './diagnostics.ts';

/** Decides the exit code and the HTTP status. */
export type ErrorCode = 'invalid' | 'not_found' | 'conflict' | 'unauthorized' | 'forbidden' | 'unavailable';

export interface FieldProblem {
  field: string;
  /** A whole sentence that names the field. */
  message: string;
}

export interface ErrorDetails {
  problems?: FieldProblem[];
  diagnostics?: Diagnostic[];
  /** The caller has asked too often. */
  retryAfterSeconds?: number;
  cause?: unknown;
}

const brand = Symbol.for('packrun.PackrunError');

/** An error that a user can act on. Its message names the cause and the remedy, and is shown without a stack. */
export class PackrunError extends Error {
  override readonly name = 'PackrunError';
  readonly code: ErrorCode;
  readonly problems?: FieldProblem[];
  readonly diagnostics?: Diagnostic[];
  readonly retryAfterSeconds?: number;

  constructor(
    code: ErrorCode,
    message: string,
    { problems, diagnostics, retryAfterSeconds, cause }: ErrorDetails = {},
  ) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.problems = problems;
    this.diagnostics = diagnostics;
    this.retryAfterSeconds = retryAfterSeconds;
    Object.defineProperty(this, brand, { value: true });
  }

  /** One process can hold several bundled copies of this class. A subclass inherits this, and means only itself. */
  static override [Symbol.hasInstance](value: unknown): value is PackrunError {
    if (this !== PackrunError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === 'object' && value !== null && brand in value;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

export function hasCode<Code extends ErrorCode>(error: unknown, code: Code): error is PackrunError & { code: Code } {
  return error instanceof PackrunError && error.code === code;
}

/** The request was refused and has changed nothing, so sending it again would not help. */
export function isRefusal(error: unknown): error is PackrunError & { code: Exclude<ErrorCode, 'unavailable'> } {
  return error instanceof PackrunError && error.code !== 'unavailable';
}
