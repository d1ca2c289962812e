import pLimit from 'p-limit';
import { messageOf } from '../../base/errors.ts';
import { ISSUER, type IssuerSpec } from '../access/issuers/issuer.ts';
import { SecretStore } from '../secrets/secret-store.ts';
import type { Finding } from './client.ts';
import type { AdminContext } from './context.ts';

const READ_AT_ONCE = 20;

/** Reads each referenced secret, and looks for those of the issuers. With neither, it has no finding. */
export async function checkSecrets({ namespace, store, sealer, declared }: AdminContext): Promise<Finding[]> {
  const all = await new SecretStore(store).list(namespace);
  const referenced = all.filter((secret) => 'location' in secret);
  const issuers = (await declared.list<IssuerSpec>(ISSUER)).filter(({ clientSecret }) => clientSecret !== undefined);
  if (referenced.length + issuers.length === 0) return [];

  const faultsOf = (secret: (typeof referenced)[number]): Promise<string[]> =>
    sealer.reveal(namespace, secret).then(
      () => [],
      (error: unknown) => [`${secret.name}: ${messageOf(error)}`],
    );
  const limit = pLimit(READ_AT_ONCE);
  const unread = await Promise.all(referenced.map((secret) => limit(faultsOf, secret)));
  const unset = issuers
    .filter(({ clientSecret }) => !all.some(({ name }) => name === clientSecret))
    .map(
      ({ name, clientSecret }) => `Nobody can sign in through ${name}, since the secret "${clientSecret}" is not set.`,
    );
  return [{ check: 'secrets', faults: [...unread.flat(), ...unset] }];
}
