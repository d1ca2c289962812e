import { PackrunError } from '../../base/errors.ts';
import { NAME_PATTERN } from '../../packs/manifest.ts';
import type { SecretsClient } from './client.ts';
import type { SecretsContext } from './context.ts';
import { SecretStore, type StoredSecret } from './secret-store.ts';

const LARGEST_BYTES = 65_536;

const listed = ({ name, updatedAt }: StoredSecret) => ({ name, updatedAt: new Date(updatedAt).toISOString() });

export function secretService({ store, clock, sealer, namespace }: SecretsContext): SecretsClient {
  const secrets = new SecretStore(store);
  return {
    list: async () => (await secrets.list(namespace)).map(listed),
    async set(name, value) {
      if (!NAME_PATTERN.test(name))
        throw new PackrunError('invalid', "A secret's name has 1 to 200 printable characters.");
      if (typeof value !== 'string' || value === '' || Buffer.byteLength(value) > LARGEST_BYTES) {
        throw new PackrunError('invalid', `A secret is a text of 1 to ${LARGEST_BYTES} bytes. Nothing was stored.`);
      }
      const secret = { name, updatedAt: clock.now(), sealed: (await sealer.sealerFor(namespace))(value) };
      await secrets.put(namespace, secret);
      return listed(secret);
    },
    remove: (name) => secrets.remove(namespace, name),
  };
}
