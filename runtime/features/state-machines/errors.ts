import { PackrunError, type ErrorCode } from '../../base/errors.ts';

/** A refusal under the name that Step Functions has for it. */
export class StatesApiError extends PackrunError {
  constructor(
    readonly type: string,
    message: string,
    code: ErrorCode = 'invalid',
  ) {
    super(code, message);
  }
}

/** Such an error's message is its name in words, and then its subject. */
export function refusal(type: string, subject: string, code?: ErrorCode): StatesApiError {
  return new StatesApiError(type, `${type.replace(/\B[A-Z]/g, ' $&')}: '${subject}'`, code);
}

export const validationError = (message: string) => new StatesApiError('ValidationException', message);

const NAME = /^[^\s<>{}[\]?*"#%\\^|~`$&,;:/\p{Cc}]{1,80}$/u;

export const isName = (text: string) => NAME.test(text);

/** Of a state machine, an execution or an activity. */
export function checkName(name: string): void {
  if (!isName(name)) throw refusal('InvalidName', name);
}

const TYPES: Record<ErrorCode, string> = {
  invalid: 'ValidationException',
  not_found: 'ResourceNotFound',
  conflict: 'ConflictException',
  unauthorized: 'UnrecognizedClientException',
  forbidden: 'AccessDeniedException',
  unavailable: 'ServiceUnavailable',
};

/** The name that Step Functions has for an error. Without one, packrun itself has failed. */
export function typeOf(error: PackrunError | undefined): string {
  if (!error) return 'InternalFailure';
  const { type, retryAfterSeconds } = error as Partial<StatesApiError>;
  return type ?? (retryAfterSeconds ? 'ThrottlingException' : TYPES[error.code]);
}
