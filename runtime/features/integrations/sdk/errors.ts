import { CallError } from '../call-error.ts';
import { exceptionName, serviceName } from './names.ts';

/** How an optimised integration names its service. */
export interface Naming {
  /** Begins the names of its errors. */
  prefix: string;
  /** In their causes. Less any version, it also names the errors that have no name of their own. */
  label: string;
}

/** An error that a service has answered with. */
export interface Refusal {
  /** The name of its type, if the service's API declares it. */
  type?: string;
  code: string;
  message: string;
  status: number;
  requestId?: string;
  extendedRequestId?: string;
}

const THROTTLING = /Throttl|TooManyRequests|RequestLimit|ProvisionedThroughput|SlowDown/;

/** Without a `Naming`, as an `aws-sdk:` integration of the service with that id gives it. */
export function refused(service: Naming | string, refusal: Refusal, cause?: unknown): CallError {
  const { type, code, message, status, requestId = 'null', extendedRequestId } = refusal;
  const options = { cause, isPassing: status >= 500 || status === 429 || THROTTLING.test(code) };
  if (typeof service === 'string') {
    const name = serviceName(service);
    const extended = extendedRequestId ? `, Extended Request ID: ${extendedRequestId}` : '';
    const details = `Service: ${name}, Status Code: ${status}, Request ID: ${requestId}${extended}`;
    return new CallError(`${name}.${exceptionName(type ?? name)}`, `${message} (${details})`, options);
  }
  const { prefix, label } = service;
  const details = `Service: ${label}; Status Code: ${status}; Error Code: ${code}; Request ID: ${requestId}; Proxy: null`;
  const name = (type ?? label.replace(/v\d$/, '')).replace(/(Exception)?$/, 'Exception');
  return new CallError(`${prefix}.${name}`, `${message} (${details})`, options);
}

/** The service was not reached, or its answer did not arrive. */
export function unanswered(service: Naming | string, message: string, cause?: unknown): CallError {
  const prefix = typeof service === 'string' ? serviceName(service) : service.prefix;
  // Missing credentials may be those of a role whose service cannot be reached, but a missing region stays missing.
  const isPassing = cause instanceof Error && ('code' in cause || /Timeout|Abort|CredentialsProvider/.test(cause.name));
  return new CallError(`${prefix}.SdkClientException`, message, { cause, isPassing });
}

type SdkError = Error & {
  Code?: string;
  $metadata?: { httpStatusCode?: number; requestId?: string; extendedRequestId?: string };
};

/** The answer to a HEAD request has no body to name its error. */
const NOT_FOUND: Record<string, string> = { headObject: 'NoSuchKey', headBucket: 'NoSuchBucket' };

export function refusalIn(error: unknown, action: string): Refusal | undefined {
  if (!(error instanceof Error)) return undefined;
  const { Code, name, message, $metadata = {} } = error as SdkError;
  const { httpStatusCode: status = 0, requestId, extendedRequestId } = $metadata;
  if (status < 300) return undefined;
  // A declared error's class extends its service's, which extends `ServiceException`.
  const parent = (Object.getPrototypeOf(error.constructor) as { name: string }).name;
  const declared = /.ServiceException$/.test(parent) ? error.constructor.name : undefined;
  const type = (status === 404 && NOT_FOUND[action]) || declared;
  return { type, code: Code ?? name, message, status, requestId, extendedRequestId };
}
