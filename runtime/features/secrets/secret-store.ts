import { PackrunError } from '../../base/errors.ts';
import { digestOf } from '../../base/fingerprint.ts';
import type { Json } from '../../base/json.ts';
import { didYouMean } from '../../base/suggest.ts';
import type { Store } from '../../platform/ports.ts';
import type { SecretLocation } from './client.ts';
import { secretPartition } from './keys.ts';

export const LARGEST_SECRET_BYTES = 65_536;

export type StoredSecret = { name: string; updatedAt: number } & ({ sealed: Json } | { location: SecretLocation });

/** Named secrets, each sealed or a reference. */
export class SecretStore {
  constructor(private readonly store: Store) {}

  async put(namespace: string, secret: StoredSecret): Promise<void> {
    const value = JSON.stringify({ format: 1, ...secret });
    await this.store.put({ partition: secretPartition(namespace), key: digestOf(secret.name), value });
  }

  async find(namespace: string, name: string): Promise<StoredSecret | undefined> {
    const item = await this.store.get(secretPartition(namespace), digestOf(name));
    return item && (JSON.parse(item.value) as StoredSecret);
  }

  /** For an input that refers to it. */
  async get(namespace: string, name: string): Promise<StoredSecret> {
    const found = await this.find(namespace, name);
    if (found) return found;
    throw new PackrunError('invalid', await this.lack(namespace, name, 'Add it with "packrun secrets set".'));
  }

  async list(namespace: string): Promise<StoredSecret[]> {
    const items = await this.store.range(secretPartition(namespace));
    return items.map(({ value }) => JSON.parse(value) as StoredSecret).sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  async remove(namespace: string, name: string): Promise<void> {
    if (!(await this.find(namespace, name)))
      throw new PackrunError('not_found', await this.lack(namespace, name, '"packrun secrets list" lists them.'));
    await this.store.delete(secretPartition(namespace), digestOf(name));
  }

  private async lack(namespace: string, name: string, remedy: string): Promise<string> {
    const names = (await this.list(namespace)).map((secret) => secret.name);
    return `There is no secret named "${name}".${didYouMean(name, names)} ${remedy}`;
  }
}
