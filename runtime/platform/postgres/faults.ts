import { PackrunError, codeOf, messageOf } from '../../base/errors.ts';
import type { Target } from './config.ts';

/** Gives an error of PostgreSQL or of the network its cause and remedy. As `unavailable`, it makes a run wait. */
export function explained(target: Target, error: unknown): PackrunError {
  if (error instanceof PackrunError) return error;
  return new PackrunError('unavailable', `The database ${target.name} ${problemOf(target, error)}`, { cause: error });
}

function problemOf({ variable, schema }: Target, error: unknown): string {
  const code = codeOf(error) ?? '';
  const said = messageOf(error) || code;
  if (code.startsWith('28') || /SASL|authentication failed/.test(said))
    return `refuses the login (${said}). Check the user and the password in ${variable}, and pg_hba.conf.`;
  if (code === '3D000') return `does not exist. Create it, or correct its name in ${variable}.`;
  if (code === '42501')
    return `denies a right (${said}). Make the user the owner of the schema ${schema}, or grant it CREATE on the database.`;
  if (code === '42P07' || code === '42723')
    return `has other things in the schema ${schema} (${said}). Choose another with ?schema=NAME in ${variable}.`;
  if (code === '25006') return `is read-only, as a standby is. Point ${variable} at the primary.`;
  if (code === '53100') return 'has a full disk. Make room, and runs go on.';
  if (code === '53300') return `has no free connection (${said}). Raise max_connections, or use a pooler.`;
  if (said.includes('does not support SSL'))
    return `offers no TLS. Turn that on or, on a network that you trust, add sslmode=disable to ${variable}.`;
  if (/CERT|SIGNATURE/.test(code))
    return `has a certificate that is not trusted (${said}). Use a host name that it lists, and give its authority with sslrootcert=FILE in ${variable}.`;
  const isOfServer = error instanceof Error && 'severity' in error && !/^(08|57P)/.test(code);
  return isOfServer
    ? `has failed a request (${said}). See its log.`
    : `cannot be reached (${said}). Check that it runs, and the host and port in ${variable}.`;
}
