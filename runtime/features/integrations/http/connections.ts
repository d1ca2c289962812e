import { isObject, type Json, type JsonObject } from '../../../base/json.ts';
import type { ServiceCall } from '../../../commands/services.ts';
import { SecretStore } from '../../secrets/secret-store.ts';
import { jsonOrText, textOf } from '../bodies.ts';
import { CallError, invalidCall } from '../call-error.ts';
import type { IntegrationsContext } from '../context.ts';

/** What a connection adds to a request. */
export interface Additions {
  headers: Record<string, string>;
  query: Record<string, string>;
  body: Record<string, string>;
}

/** An EventBridge connection. */
export interface Connection extends Additions {
  oauth?: Additions & { endpoint: string; method: string };
  /** To be masked. */
  secrets: string[];
}

const INVALID = 'Events.ConnectionResource.InvalidConnectionState';

/** From the secret `connection/NAME` if the namespace has it, and otherwise from EventBridge. */
export async function findConnection(
  context: IntegrationsContext,
  { roleArn }: ServiceCall,
  arn: string,
  signal: AbortSignal,
): Promise<Connection> {
  const [, name] = /^arn:[\w-]+:events:[^:]*:[^:]*:connection\/([\w.-]+)(\/[\w-]+)?$/.exec(arn) ?? [];
  if (!name) throw invalidCall(`ConnectionArn must be like arn:aws:events:REGION:ACCOUNT:connection/NAME, not ${arn}.`);
  const { store, sealer, namespace } = context;
  const secret = `connection/${name}`;
  const stored = await new SecretStore(store).find(namespace, secret);
  if (stored) return readConnection(textOf(await sealer.reveal(namespace, stored)), `The secret ${secret}`);

  const sdk = await context.aws();
  const call = (service: string, action: string, input: JsonObject) =>
    sdk.call({ service, action, input, roleArn, signal });
  try {
    const { ConnectionArn, SecretArn = null } = await call('eventbridge', 'describeConnection', { Name: name });
    // One of the same name in another account or region has other credentials.
    if (!`${textOf(ConnectionArn ?? '')}/`.startsWith(`${arn}/`))
      throw new CallError(
        'EventBridge.ResourceNotFoundException',
        `The one of that name is ${textOf(ConnectionArn ?? '')}.`,
      );
    const { SecretString = null } = await call('secretsmanager', 'getSecretValue', { SecretId: SecretArn });
    return readConnection(textOf(SecretString), `The secret of ${arn}`);
  } catch (error) {
    if (!(error instanceof CallError) || error.name === INVALID) throw error;
    const isAbsent = /ResourceNotFound|MissingClient/.test(error.name);
    const kind = isAbsent ? 'ResourceNotFound' : error.isPassing ? 'InternalError' : 'AccessDenied';
    throw new CallError(
      `Events.ConnectionResource.${kind}`,
      `There is no secret "${secret}", and EventBridge did not give that connection. ${error.message}`,
    );
  }
}

/** Reads a field by its name in `AuthParameters`, which EventBridge's own secret spells in snake_case. */
function field(value: Json | undefined, name: string): Json | undefined {
  const wanted = name.toLowerCase();
  if (!isObject(value)) return undefined;
  return Object.entries(value).find(([key]) => key.replaceAll('_', '').toLowerCase() === wanted)?.[1] ?? undefined;
}

function readConnection(text: string, what: string): Connection {
  const parameters = jsonOrText(text);
  const secrets: string[] = [];
  const invalid = (problem: string) =>
    new CallError(INVALID, `${what} must be the JSON of a connection's AuthParameters, but ${problem}.`);
  if (!isObject(parameters)) throw invalid('is no object');

  function required(group: Json, name: string, isSecret = false): string {
    const value = field(group, name);
    if (typeof value !== 'string') throw invalid(`lacks ${name}`);
    if (isSecret) secrets.push(value);
    return value;
  }
  function basic(user: string, password: string): string {
    const encoded = Buffer.from(`${user}:${password}`).toString('base64');
    secrets.push(encoded);
    return `Basic ${encoded}`;
  }
  function additionsIn(group: Json | undefined): Additions {
    const pairs = (name: string) =>
      [field(group, name) ?? []]
        .flat()
        .map((it) => [required(it, 'Key'), required(it, 'Value', field(it, 'IsValueSecret') !== false)] as const);
    return {
      headers: Object.fromEntries(pairs('HeaderParameters').map(([key, value]) => [key.toLowerCase(), value])),
      query: Object.fromEntries(pairs('QueryStringParameters')),
      body: Object.fromEntries(pairs('BodyParameters')),
    };
  }

  const invocation = field(parameters, 'InvocationHttpParameters');
  const connection: Connection = { ...additionsIn(invocation), secrets };
  // EventBridge's own secret has the fields of these groups at its top.
  const group = (name: string, sign: string) =>
    field(parameters, name) ?? (field(parameters, sign) === undefined ? undefined : parameters);
  const user = group('BasicAuthParameters', 'Username');
  const key = group('ApiKeyAuthParameters', 'ApiKeyName');
  const oauth = group('OAuthParameters', 'AuthorizationEndpoint');
  if (user) connection.headers.authorization = basic(required(user, 'Username'), required(user, 'Password', true));
  else if (key) connection.headers[required(key, 'ApiKeyName').toLowerCase()] = required(key, 'ApiKeyValue', true);
  else if (oauth) {
    const client = field(oauth, 'ClientParameters') ?? oauth;
    const additions = additionsIn(field(oauth, 'OAuthHttpParameters'));
    additions.headers.authorization = basic(required(client, 'ClientID'), required(client, 'ClientSecret', true));
    const [endpoint, method] = [required(oauth, 'AuthorizationEndpoint'), required(oauth, 'HttpMethod')];
    connection.oauth = { ...additions, endpoint, method };
  } else if (!invocation && Object.keys(parameters).length > 0) {
    throw invalid('has no BasicAuthParameters, ApiKeyAuthParameters or OAuthParameters');
  }
  return connection;
}
