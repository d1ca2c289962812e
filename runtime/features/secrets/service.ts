import { messageOf, PackrunError } from '../../base/errors.ts';
import { NAME_PATTERN } from '../../packs/manifest.ts';
import type { ListedSecret, SecretsClient } from './client.ts';
import type { SecretsContext } from './context.ts';
import { LARGEST_SECRET_BYTES, SecretStore, type StoredSecret } from './secret-store.ts';
import { allowedSource, SECRET_SOURCE } from './sources/source.ts';

const listed = ({ name, updatedAt, ...kept }: StoredSecret): ListedSecret => ({
  name,
  updatedAt: new Date(updatedAt).toISOString(),
  ...('location' in kept && { location: kept.location }),
});

function demandName(name: string): void {
  if (!NAME_PATTERN.test(name)) throw new PackrunError('invalid', "A secret's name has 1 to 200 printable characters.");
}

export function secretService({ store, clock, sealer, namespace, declared }: SecretsContext): SecretsClient {
  const secrets = new SecretStore(store);
  return {
    list: async () => (await secrets.list(namespace)).map(listed),
    async set(name, value) {
      demandName(name);
      if (typeof value !== 'string' || value === '' || Buffer.byteLength(value) > LARGEST_SECRET_BYTES) {
        throw new PackrunError(
          'invalid',
          `A secret is a text of 1 to ${LARGEST_SECRET_BYTES} bytes. Nothing was stored.`,
        );
      }
      const secret = { name, updatedAt: clock.now(), sealed: (await sealer.sealerFor(namespace))(value) };
      await secrets.put(namespace, secret);
      return listed(secret);
    },
    async refer(name, { source, key, field }) {
      demandName(name);
      const location = { source, key, ...(field !== undefined && { field }) };
      await declared.get(SECRET_SOURCE, source);
      await allowedSource(declared, location);
      const secret = { name, updatedAt: clock.now(), location };
      await secrets.put(namespace, secret);
      // It may be put there later, so this only warns.
      const warning = await sealer.reveal(namespace, secret).then(() => undefined, messageOf);
      return { ...listed(secret), ...(warning && { warning }) };
    },
    remove: (name) => secrets.remove(namespace, name),
  };
}
