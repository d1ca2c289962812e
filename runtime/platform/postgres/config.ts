import type { ClientConfig } from 'pg';
import { parse } from 'pg-connection-string';
import { PackrunError, messageOf } from '../../base/errors.ts';

/** Where a deployment's tables are, and how to get there. */
export interface Target {
  config: ClientConfig;
  schema: string;
  /** For messages. It holds no password. */
  name: string;
  variable: string;
}

const OPTIONS = ['schema', 'host', 'port', 'user', 'password', 'sslmode', 'sslrootcert', 'sslcert', 'sslkey'];
const VERIFIED = ['require', 'verify-ca', 'verify-full'];
const THIS_MACHINE = /^(\/.*|localhost|127(\.\d+){3}|::1)$/;

export function targetOf(text: string, variable: string): Target {
  const refusal = (problem: string) => new PackrunError('invalid', `${variable} ${problem}`);
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^postgres(ql)?:$/.test(url.protocol) || url.hash) {
    throw refusal(
      'is no PostgreSQL URL. Write postgres://USER:PASSWORD@HOST:5432/DATABASE, with special characters percent-encoded.',
    );
  }
  const unknown = [...url.searchParams.keys()].find((name) => !OPTIONS.includes(name));
  if (unknown !== undefined) throw refusal(`has the option "${unknown}". packrun knows ${OPTIONS.join(', ')}.`);
  const schema = url.searchParams.get('schema') ?? 'packrun';
  if (!/^[a-z_][a-z\d_]{0,62}$/.test(schema))
    throw refusal(`names the schema "${schema}". Use up to 63 small letters, digits and "_".`);
  const mode = url.searchParams.get('sslmode');
  if (mode !== null && mode !== 'disable' && !VERIFIED.includes(mode)) {
    throw refusal(
      `has sslmode=${mode}, which would trust any server. Use verify-full, with sslrootcert=FILE for an authority of your own, or disable.`,
    );
  }
  url.searchParams.delete('sslmode');

  let parsed: ClientConfig;
  try {
    parsed = parse(url.href) as ClientConfig;
  } catch (error) {
    throw refusal(`cannot be used: ${messageOf(error)}. Check its files and its percent-encoding.`);
  }
  const { user, password, database, ssl: files } = parsed;
  const [host, port] = [parsed.host || 'localhost', Number(parsed.port || 5432)];
  if (!database) throw refusal('names no database. Add it after the host, as in /packrun.');
  const isEncrypted = mode === null ? files !== undefined || !THIS_MACHINE.test(host) : mode !== 'disable';
  // Without `host`, a certificate for an address would be checked against "localhost".
  const ssl = isEncrypted && { ...(files as object), host, rejectUnauthorized: true };
  return {
    config: { host, port, user, password, database, ssl },
    schema,
    name: `${host}:${port}/${database}`,
    variable,
  };
}
