import { randomBytes } from 'node:crypto';
import { decrypt, encrypt } from '../base/cipher.ts';
import type { Platform } from './ports.ts';

/** All that depends on the key service lies here, so a namespace moves to another one by moving these. */
export const rootKeysOf = (namespace: string) => `${namespace}/root-keys`;

export function partsOf(stored: string): { wrapped: Buffer; key: Buffer } {
  const [wrapped = '', key = ''] = stored.split('.');
  return { wrapped: Buffer.from(wrapped, 'base64'), key: Buffer.from(key, 'base64') };
}

export function storedFormOf(wrapped: Uint8Array, key: Uint8Array): string {
  return [wrapped, key].map((part) => Buffer.from(part).toString('base64')).join('.');
}

/** One wrapped key of each namespace that has any, to tell whether a master key is theirs. */
export async function wrappedKeySamples({ store, inventory }: Platform) {
  const samples = ((await inventory?.namespaces?.()) ?? []).map(async (namespace) => {
    const items = await store.range(rootKeysOf(namespace), { limit: 1 });
    return items.map(({ value }) => ({ namespace, wrapped: partsOf(value).wrapped }));
  });
  return (await Promise.all(samples)).flat();
}

/**
 * A key that all processes of a deployment share. It is made at first use, and stored as `WRAPPED.KEY`: encrypted
 * under a data key, which the key service has wrapped.
 */
export class RootKey {
  private known?: { stored: string; plain: Uint8Array };

  constructor(
    private readonly platform: Pick<Platform, 'store' | 'keys'>,
    private readonly namespace: string,
    private readonly name: string,
  ) {}

  async find(): Promise<Uint8Array | undefined> {
    const { store, keys } = this.platform;
    const stored = (await store.get(rootKeysOf(this.namespace), this.name))?.value;
    if (stored === undefined) return undefined;
    if (this.known?.stored !== stored) {
      const { wrapped, key } = partsOf(stored);
      const outer = await keys.unwrap(this.namespace, wrapped);
      this.known = { stored, plain: decrypt(outer, key, this.name) };
    }
    return this.known.plain;
  }

  async findOrMake(): Promise<Uint8Array> {
    for (;;) {
      const key = (await this.find()) ?? (await this.adopt(randomBytes(32)));
      if (key) return key;
    }
  }

  /** Takes a key from elsewhere. Gives nothing if there is one already. */
  async adopt(plain: Uint8Array): Promise<Uint8Array | undefined> {
    return (await this.write(plain, 'absent')) ? plain : undefined;
  }

  async replace(): Promise<void> {
    await this.write(randomBytes(32));
  }

  private async write(plain: Uint8Array, condition?: 'absent'): Promise<boolean> {
    const outer = await this.platform.keys.generate(this.namespace);
    const value = storedFormOf(outer.wrapped, encrypt(outer.plain, plain, this.name));
    return this.platform.store.put({ partition: rootKeysOf(this.namespace), key: this.name, value }, condition);
  }
}
