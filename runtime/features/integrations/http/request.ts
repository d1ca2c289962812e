import { STATUS_CODES } from 'node:http';
import { createGunzip } from 'node:zlib';
import { payloadOf } from '../../../../actions/http/body.ts';
import { HttpError } from '../../../../actions/http/errors.ts';
import { Exchange } from '../../../../actions/http/exchange.ts';
import { Network } from '../../../../actions/http/network.ts';
import { messageOf } from '../../../base/errors.ts';
import { isObject, type Json, type JsonObject } from '../../../base/json.ts';
import { headersIn } from '../../../hosts/sdk-metadata.ts';
import { jsonOrText, readBody, textOf } from '../bodies.ts';
import { CallError, invalidCall } from '../call-error.ts';
import type { Confinement } from '../context.ts';
import { whenFree } from '../sdk/connections.ts';

export interface Request {
  method: string;
  url: URL;
  /** By their names in lower case. */
  headers: Record<string, string>;
  body?: string;
}

export interface Answer {
  status: number;
  headers: Record<string, string[]>;
  contentType: string;
  body: Buffer;
}

const TIMEOUT_SECONDS = 60;
const METHODS = ['GET', 'POST', 'PUT', 'DELETE', 'PATCH', 'OPTIONS', 'HEAD'];
const RESERVED_HEADER =
  /^(authorization|connection|content-(length|md5)|expect|host|max-forwards|proxy-\w+|server|te|trailer|transfer-encoding|upgrade|via|www-authenticate|x-(forwarded|amzn?)-.*)$/;

export function methodOf(method: Json | undefined): string {
  if (typeof method === 'string' && METHODS.includes(method)) return method;
  throw invalidCall(`Method must be one of ${METHODS.join(', ')}.`);
}

/** Each value is a text, or a list of them. */
export function pairsOf(value: Json | undefined, field: string): [string, string][] {
  if (value === undefined || value === null) return [];
  if (!isObject(value)) throw invalidCall(`${field} must be an object.`);
  return Object.entries(value).flatMap(([name, values]) =>
    [values].flat().flatMap((it): [string, string][] => (it === null ? [] : [[name, textOf(it)]])),
  );
}

export function headersOf(value: Json | undefined): Record<string, string> {
  const headers = new Map<string, string>();
  for (const [given, text] of pairsOf(value, 'Headers')) {
    const name = given.toLowerCase();
    if (RESERVED_HEADER.test(name)) throw invalidCall(`A Task cannot set the header ${given}.`);
    headers.set(name, headers.has(name) ? `${headers.get(name)}, ${text}` : text);
  }
  return Object.fromEntries(headers);
}

export function isLoopback({ protocol, hostname }: URL): boolean {
  return protocol === 'http:' && /^(localhost|127(\.\d+){3}|\[::1])$/.test(hostname);
}

/** On AWS, requests leave from the driver's own function, and so go only where the stack has said. */
export function demandReach(url: URL, confinement: Confinement | undefined, error: string): void {
  if (!confinement || confinement.httpEndpoints.some((allowed) => covers(new URL(allowed), url))) return;
  throw new CallError(
    error,
    `A Task may not call ${url.origin}${url.pathname}. Add it to the construct's httpEndpoints, and deploy.`,
  );
}

function covers({ protocol, hostname, port, pathname }: URL, url: URL): boolean {
  const isHost = hostname.startsWith('*.') ? url.hostname.endsWith(hostname.slice(1)) : url.hostname === hostname;
  const isPath = `${url.pathname}/`.startsWith(pathname.replace(/\/?$/, '/'));
  return url.protocol === protocol && url.port === port && isHost && isPath;
}

/** Sends once, and follows no redirect. `unanswered` names the error for a request that gets no answer. */
export function send({ body, ...request }: Request, signal: AbortSignal, unanswered: string): Promise<Answer> {
  return whenFree(async () => {
    let exchange: Exchange | undefined;
    try {
      const payload = body === undefined ? undefined : await payloadOf({ text: body });
      exchange = new Exchange({ ...request, payload }, TIMEOUT_SECONDS, signal, new Network());
      const message = await exchange.answer;
      const { statusCode: status = 0, rawHeaders, headers } = message;
      const bytes = await readBody(message);
      const isZipped = bytes.length > 0 && headers['content-encoding'] === 'gzip';
      const plain = isZipped ? await readBody(unzipped(bytes)) : bytes;
      return { status, headers: headersIn(rawHeaders), contentType: headers['content-type'] ?? '', body: plain };
    } catch (error) {
      if (signal.aborted || error instanceof CallError) throw error;
      if (error instanceof HttpError && error.name === 'Http.InvalidRequest') throw invalidCall(error.message);
      throw new CallError(unanswered, messageOf(exchange?.explain(error) ?? error));
    }
  });
}

const unzipped = (bytes: Buffer) => createGunzip().end(bytes);

export const isSuccess = ({ status }: Answer) => status >= 200 && status < 300;

export function resultOf({ status, headers, body }: Answer): JsonObject {
  const ResponseBody = jsonOrText(body.toString());
  return { Headers: headers, ResponseBody, StatusCode: status, StatusText: STATUS_CODES[status] ?? '' };
}
