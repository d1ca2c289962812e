import { createHash, createHmac } from 'node:crypto';
import { SignatureV4 } from '@smithy/signature-v4';
import type { JsonObject } from '../../../base/json.ts';
import { DEFAULT_ACCOUNT } from '../../../commands/state-machine-arns.ts';
import { textOf } from '../bodies.ts';
import { CallError, demandFields, invalidCall } from '../call-error.ts';
import type { Service } from '../optimised/integration.ts';
import type { Credentials } from '../sdk/library.ts';
import {
  demandReach,
  headersOf,
  isLoopback,
  isSuccess,
  methodOf,
  pairsOf,
  resultOf,
  send,
  type Request,
} from './request.ts';

const FIELDS = [
  'ApiEndpoint',
  'Method',
  'Stage',
  'Path',
  'Headers',
  'QueryParameters',
  'RequestBody',
  'AllowNullValues',
  'AuthType',
];
const AUTH_TYPES = ['NO_AUTH', 'IAM_ROLE', 'RESOURCE_POLICY'];
const HOST = /^[a-z\d-]+\.execute-api\.([a-z\d-]+)\.amazonaws\.com(\.cn)?$/;

/** `apigateway:invoke`. */
export async function invokeApi(
  { context, dispatch: { signal }, call: { roleArn } }: Service,
  input: JsonObject,
): Promise<JsonObject> {
  demandFields(input, FIELDS);
  const { ApiEndpoint = null, Stage, Path, RequestBody = null, AllowNullValues, AuthType } = input;
  const { url, region } = endpointOf(textOf(ApiEndpoint));
  const authType = textOf(AuthType ?? 'NO_AUTH');
  if (!AUTH_TYPES.includes(authType)) throw invalidCall(`AuthType must be one of ${AUTH_TYPES.join(', ')}.`);

  const parts = [Stage === '$default' ? '' : Stage, Path].map((part) => textOf(part ?? '').replace(/^\//, ''));
  url.pathname = parts.filter(Boolean).join('/');
  url.search = pairsOf(input.QueryParameters, 'QueryParameters')
    .map((pair) => pair.map(encodeURIComponent).join('='))
    .join('&');
  demandReach(url, context.confinement, 'ApiGateway.AccessDenied');
  const withoutNulls = (_: string, part: unknown) => part ?? undefined;
  const body =
    RequestBody === null ? undefined : JSON.stringify(RequestBody, AllowNullValues ? undefined : withoutNulls);
  const headers = { ...(body && { 'content-type': 'application/json' }), ...headersOf(input.Headers), host: url.host };
  const request: Request = { method: methodOf(input.Method), url, headers, body };
  if (authType !== 'NO_AUTH')
    request.headers = await signed(request, region, await (await context.aws()).credentials(roleArn));

  const standIn = process.env.AWS_ENDPOINT_URL_EXECUTE_API ?? process.env.AWS_ENDPOINT_URL;
  if (standIn && !isLoopback(url)) request.url = new URL(new URL(standIn).origin + url.pathname + url.search);
  const answer = await send(request, signal, 'ApiGateway.SdkClientException');
  if (!isSuccess(answer)) throw new CallError(`ApiGateway.${answer.status}`, answer.body.toString());
  return resultOf(answer);
}

function endpointOf(endpoint: string): { url: URL; region: string } {
  const [, region] = HOST.exec(endpoint) ?? [];
  if (region) return { url: new URL(`https://${endpoint}`), region };
  if (URL.canParse(endpoint) && isLoopback(new URL(endpoint)))
    return { url: new URL(new URL(endpoint).origin), region: process.env.AWS_REGION ?? DEFAULT_ACCOUNT.region };
  throw invalidCall(
    `ApiEndpoint must be like ID.execute-api.REGION.amazonaws.com, or an http:// URL on loopback, not ${endpoint}.`,
  );
}

async function signed({ method, url, headers, body }: Request, region: string, credentials: Credentials) {
  const { protocol, hostname, pathname: path, searchParams } = url;
  const query = Object.fromEntries([...searchParams.keys()].map((name) => [name, searchParams.getAll(name)]));
  const signer = new SignatureV4({ service: 'execute-api', region, credentials, sha256: Sha256 });
  return (await signer.sign({ method, protocol, hostname, path, query, headers, body })).headers;
}

/** In the form that the signer takes. */
class Sha256 {
  private readonly hash;

  constructor(secret?: unknown) {
    this.hash = secret === undefined ? createHash('sha256') : createHmac('sha256', secret as string | Uint8Array);
  }

  update(data: unknown): void {
    this.hash.update(data as string | Uint8Array);
  }

  async digest(): Promise<Uint8Array> {
    return this.hash.digest();
  }
}
