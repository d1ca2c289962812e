import { isUtf8 } from 'node:buffer';
import { LRUCache } from 'lru-cache';
import { FORM } from '../../../../actions/http/body.ts';
import { maskText } from '../../../../actions/values/passwords.ts';
import { fingerprintOf } from '../../../base/fingerprint.ts';
import { isObject, type Json, type JsonObject } from '../../../base/json.ts';
import { jsonOrText, textOf } from '../bodies.ts';
import { CallError, demandFields, invalidCall } from '../call-error.ts';
import type { IntegrationsContext } from '../context.ts';
import { at, type Service } from '../optimised/integration.ts';
import { findConnection, type Additions, type Connection } from './connections.ts';
import { ARRAY_FORMATS, encodeForm } from './forms.ts';
import { demandReach, headersOf, isLoopback, isSuccess, methodOf, pairsOf, resultOf, send } from './request.ts';

const FIELDS = [
  'ApiEndpoint',
  'Method',
  'Authentication',
  'InvocationConfig',
  'Headers',
  'QueryParameters',
  'RequestBody',
  'Transform',
];
const UNANSWERED = 'States.Http.Socket';
/** An access token is not used in its last minute. */
const MARGIN_SECONDS = 60;

const accessTokens = new LRUCache<string, string>({ max: 100, perf: Date });

/** `http:invoke`. */
export async function invokeHttp(
  { context, dispatch: { signal }, call }: Service,
  input: JsonObject,
): Promise<JsonObject> {
  demandFields(input, FIELDS);
  const url = urlOf(context, textOf(input.ApiEndpoint ?? null));
  const [method, own] = [methodOf(input.Method), headersOf(input.Headers)];
  const arn = at(input.InvocationConfig ?? input.Authentication, 'ConnectionArn');
  if (typeof arn !== 'string') throw invalidCall('http:invoke needs InvocationConfig.ConnectionArn.');
  const connection = await findConnection(context, call, arn, signal);
  const tokenKey = fingerprintOf([context.namespace, connection.oauth]);
  try {
    const { body, contentType } = bodyOf(input, connection);
    const headers = {
      'user-agent': 'packrun',
      ...(body && { 'content-type': contentType }),
      ...own,
      ...connection.headers,
    };
    addQuery(url, pairsOf(input.QueryParameters, 'QueryParameters'), connection);
    if (connection.oauth) {
      const token = accessTokens.get(tokenKey) ?? (await newAccessToken(context, connection.oauth, tokenKey, signal));
      connection.secrets.push(token);
      Object.assign(headers, { authorization: `Bearer ${token}` });
    }
    const answer = await send({ method, url, headers, body }, signal, UNANSWERED);
    // A retry of the Task then asks for a new one.
    if (answer.status === 401 || answer.status === 407) accessTokens.delete(tokenKey);
    if (!isSuccess(answer)) throw new CallError(`States.Http.StatusCode.${answer.status}`, answer.body.toString());
    if (/^(application\/octet-stream|(image|video|audio)\/)/i.test(answer.contentType) || !isUtf8(answer.body))
      throw invalidCall(`The answer of ${url.origin}${url.pathname} is not text in UTF-8. Fetch it with an action.`);
    return resultOf(answer);
  } catch (error) {
    throw error instanceof CallError ? new CallError(error.name, maskText(error.message, connection.secrets)) : error;
  }
}

function urlOf({ confinement }: IntegrationsContext, text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || (url.protocol !== 'https:' && !isLoopback(url)) || url.username || url.password)
    throw invalidCall('An endpoint must be an https:// URL without a user name, or an http:// URL on loopback.');
  demandReach(url, confinement, 'States.Http.AccessDenied');
  return url;
}

/** The connection's parameters replace the Task's of the same name. */
function addQuery(url: URL, own: [string, string][], { query }: Additions): void {
  for (const [name, value] of own) url.searchParams.append(name, value);
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
}

function bodyOf({ RequestBody = null, Transform }: JsonObject, { body: added }: Connection) {
  const encoding = at(Transform, 'RequestBodyEncoding') ?? 'NONE';
  const arrayFormat = textOf(at(Transform, 'RequestEncodingOptions.ArrayFormat') ?? 'INDICES');
  if (encoding !== 'NONE' && encoding !== 'URL_ENCODED')
    throw invalidCall('Transform.RequestBodyEncoding must be NONE or URL_ENCODED.');
  if (!ARRAY_FORMATS.includes(arrayFormat))
    throw invalidCall(`ArrayFormat must be one of ${ARRAY_FORMATS.join(', ')}.`);

  let whole: Json = RequestBody;
  if (Object.keys(added).length > 0) {
    if (whole !== null && !isObject(whole))
      throw invalidCall('The connection has BodyParameters, so RequestBody must be an object.');
    whole = { ...whole, ...added };
  }
  const contentType = encoding === 'NONE' ? 'application/json; charset=UTF-8' : FORM;
  if (whole === null) return { contentType };
  return { contentType, body: encoding !== 'NONE' && isObject(whole) ? encodeForm(whole, arrayFormat) : textOf(whole) };
}

async function newAccessToken(
  context: IntegrationsContext,
  oauth: NonNullable<Connection['oauth']>,
  key: string,
  signal: AbortSignal,
): Promise<string> {
  const url = urlOf(context, oauth.endpoint);
  addQuery(url, [], oauth);
  const grant: JsonObject = url.searchParams.has('grant_type') ? {} : { grant_type: 'client_credentials' };
  const form = encodeForm({ ...grant, ...oauth.body });
  const isGet = oauth.method === 'GET';
  if (isGet) addQuery(url, [...new URLSearchParams(form)], oauth);
  const headers = { accept: 'application/json', 'content-type': FORM, ...oauth.headers };
  const answer = await send(
    { method: methodOf(oauth.method), url, headers, body: isGet ? undefined : form },
    signal,
    UNANSWERED,
  );
  const issued = jsonOrText(answer.body.toString());
  const token = at(issued, 'access_token');
  if (!isSuccess(answer) || typeof token !== 'string') {
    const reason = textOf(at(issued, 'error_description') ?? at(issued, 'error') ?? '');
    throw new CallError(
      'Events.ConnectionResource.InvalidConnectionState',
      `${url.origin}${url.pathname} answered ${answer.status}, and gave no access token. ${reason}`.trim(),
    );
  }
  const seconds = Math.floor(Number(at(issued, 'expires_in'))) - MARGIN_SECONDS;
  if (seconds > 0) accessTokens.set(key, token, { ttl: 1000 * seconds });
  return token;
}
