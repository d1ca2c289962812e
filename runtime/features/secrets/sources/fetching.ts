import { readFile, realpath, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join, sep } from 'node:path';
import { codeOf, messageOf, PackrunError } from '../../../base/errors.ts';
import { isObject, ownValue, type Json } from '../../../base/json.ts';
import type { Declared } from '../../objects/declared.ts';
import type { SecretLocation } from '../client.ts';
import { LARGEST_SECRET_BYTES } from '../secret-store.ts';
import { allowedSource, sourceNamed, type Source } from './source.ts';

// Reads a secret from where it is kept. No message holds any part of an answer that may be the secret.

export interface Surroundings {
  declared: Declared;
  /** Rejects with an error that tells whether it `isPassing`. */
  callAws(request: {
    service: string;
    action: string;
    input: object;
    roleArn?: string;
    signal: AbortSignal;
  }): Promise<unknown>;
  fetch(url: URL, init: { headers: Record<string, string>; signal: AbortSignal }): Promise<Response>;
  /** The files and the environment of packrun's own functions on AWS hold nothing but packrun's rights. */
  isOnLambda: boolean;
}

const TIMEOUT_MS = 15_000;

/** Asking again would not help. Any other error is taken to pass. */
class Refusal extends Error {}

export async function fetchSecret(surroundings: Surroundings, location: SecretLocation): Promise<string> {
  return fetchFrom(surroundings, await allowedSource(surroundings.declared, location), location);
}

async function fetchFrom(surroundings: Surroundings, source: Source, { key, field }: SecretLocation): Promise<string> {
  try {
    const value = fieldOf(await read(surroundings, source, key), field);
    if (value !== '' && Buffer.byteLength(value) <= LARGEST_SECRET_BYTES) return value;
    throw new Refusal(`A secret has 1 to ${LARGEST_SECRET_BYTES} bytes.`);
  } catch (error) {
    if (error instanceof PackrunError) throw error;
    const isLasting = error instanceof Refusal || (error as { isPassing?: boolean }).isPassing === false;
    const reason = codeOf(error instanceof Error ? error.cause : undefined) ?? messageOf(error);
    const message = `"${key}" cannot be read from the secret source "${source.name}": ${reason.replace(/\.?$/, '.')}`;
    throw new PackrunError(isLasting ? 'invalid' : 'unavailable', message);
  }
}

function fieldOf(value: Json, field: string | undefined): string {
  if (field === undefined) {
    if (typeof value === 'string') return value;
    throw new Refusal(`Name one of its fields: ${Object.keys(value ?? {}).join(', ')}.`);
  }
  let fields = value;
  try {
    if (typeof value === 'string') fields = JSON.parse(value) as Json;
  } catch {
    // The parser's message would quote the secret.
  }
  if (!isObject(fields)) throw new Refusal(`It is no JSON object, and so has no field "${field}".`);
  const found = ownValue(fields, field) ?? null;
  if (found === null) throw new Refusal(`It has no field "${field}", only ${Object.keys(fields).join(', ')}.`);
  return typeof found === 'string' ? found : JSON.stringify(found);
}

async function read(surroundings: Surroundings, source: Source, key: string): Promise<Json> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  switch (source.type) {
    case 'secrets-manager': {
      const request = { service: 'secretsmanager', action: 'getSecretValue', input: { SecretId: key } };
      const answer = await surroundings.callAws({ ...request, roleArn: source.roleArn, signal });
      const { SecretString, SecretBinary = [] } = answer as { SecretString?: string; SecretBinary?: number[] };
      return SecretString ?? Buffer.from(SecretBinary).toString('base64');
    }
    case 'parameter-store': {
      const request = { service: 'ssm', action: 'getParameter', input: { Name: key, WithDecryption: true } };
      const answer = await surroundings.callAws({ ...request, roleArn: source.roleArn, signal });
      return (answer as { Parameter: { Value: string } }).Parameter.Value;
    }
    case 'vault':
      return readVault(surroundings, source, key, signal);
    case 'file':
    case 'environment':
      if (surroundings.isOnLambda) throw new Refusal('On AWS, use Secrets Manager, Parameter Store or Vault.');
      return source.type === 'file' ? readInFolder(source.folder, key) : readVariable(key);
  }
}

function readVariable(name: string): string {
  if (/^PACKRUN_/i.test(name)) throw new Refusal("The variables that begin with PACKRUN_ are packrun's own.");
  const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
  if (value === undefined) throw new Refusal('It is not set where packrun runs.');
  return value;
}

async function readInFolder(folder: string, key: string): Promise<string> {
  try {
    const [root, file] = await Promise.all([realpath(folder), realpath(join(folder, key))]);
    if (!file.startsWith(join(root, sep))) throw new Refusal(`It is a link that leads out of ${folder}.`);
    const stats = await stat(file);
    if (!stats.isFile() || stats.size > LARGEST_SECRET_BYTES)
      throw new Refusal(`It is not a file of at most ${LARGEST_SECRET_BYTES} bytes.`);
    // An editor or `echo` ends a file with a line break.
    return (await readFile(file, 'utf8')).replace(/^([^\n]*?)\r?\n$/, '$1');
  } catch (error) {
    const code = codeOf(error);
    throw /^(ENOENT|ENOTDIR|EACCES|ELOOP)$/.test(code ?? '')
      ? new Refusal(`${code} for ${join(folder, key)}. A key is a path below the folder.`)
      : error;
  }
}

async function readVault(
  surroundings: Surroundings,
  { url, token, vaultNamespace }: Source & { type: 'vault' },
  key: string,
  signal: AbortSignal,
): Promise<Json> {
  // An admin has named the token, which no author is allowed to read.
  const keeper = await sourceNamed(surroundings.declared, token.source);
  if (keeper.type === 'vault') throw new Refusal('Its token is kept in Vault too.');
  // Like a token that is refused, one that is missing is the operator's to mend, and so fails no step.
  const bearer = await fetchFrom(surroundings, keeper, token).then(
    (it) => it.trim(),
    (error: unknown) => {
      throw new Error(`${hostname()} lacks its token. ${messageOf(error)}`);
    },
  );
  if (!/^[!-~]+$/.test(bearer)) throw new Refusal('Its token has a character that no token has.');
  const headers = { authorization: `Bearer ${bearer}`, ...(vaultNamespace && { 'x-vault-namespace': vaultNamespace }) };
  const path = key.replace(/^\//, '').split('/').map(encodeURIComponent).join('/');
  const response = await surroundings.fetch(new URL(`${url.replace(/\/+$/, '')}/v1/${path}`), { headers, signal });
  const { status } = response;
  const body = (await response.json().catch(() => null)) as Json;
  if (status === 404)
    throw new Refusal('Vault has nothing there. In version 2 of its KV engine, write MOUNT/data/PATH.');
  if (status === 403) throw new Error('Vault has refused the token, which may have expired or lack the policy.');
  if (status >= 500 || status === 429 || status === 412) throw new Error(`Vault answers with status ${status}.`);
  const data = isObject(body) && status === 200 ? body.data : undefined;
  if (!isObject(data)) throw new Refusal(`${url} answers with status ${status}, and no secret.`);
  return isObject(data.data) && isObject(data.metadata) ? data.data : data;
}
