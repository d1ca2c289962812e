import { STATUS_CODES } from 'node:http';
import type { PackrunError } from '../base/errors.ts';
import { forCaller } from '../base/log.ts';
import { STATUS_BY_CODE } from '../client/wire.ts';

export const INTERNAL_ERROR = "packrun failed, and the request may or may not have taken effect. See the server's log.";

export function statusOf(error: PackrunError | undefined): number {
  return !error ? 500 : error.retryAfterSeconds ? 429 : STATUS_BY_CODE[error.code];
}

export function retryHeader(error: PackrunError | undefined): Record<string, string> {
  return error?.retryAfterSeconds ? { 'retry-after': String(error.retryAfterSeconds) } : {};
}

/** An error as RFC 9457 has it. What is not meant for users goes to the server's log instead. */
export function problemResponse(error: unknown, status?: number): Response {
  const known = forCaller(error);
  status ??= statusOf(known);
  const problem = {
    type: 'about:blank',
    title: STATUS_CODES[status],
    status,
    detail: known?.message ?? INTERNAL_ERROR,
    code: known?.code ?? 'internal',
    problems: known?.problems,
    diagnostics: known?.diagnostics,
  };
  const challenge = status === 401 ? { 'www-authenticate': 'Bearer' } : undefined;
  return new Response(JSON.stringify(problem), {
    status,
    headers: { 'content-type': 'application/problem+json', ...challenge, ...retryHeader(known) },
  });
}
