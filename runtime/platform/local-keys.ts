import { randomBytes } from 'node:crypto';
import { decrypt, encrypt } from '../base/cipher.ts';
import type { DataKey, Keys } from './ports.ts';

/** Wraps data keys with a master key that this process can read. */
export class LocalKeys implements Keys {
  constructor(private readonly masterKey: Uint8Array) {}

  async generate(namespace: string): Promise<DataKey> {
    const plain = randomBytes(32);
    return { plain, wrapped: this.wrap(namespace, plain) };
  }

  wrap(namespace: string, plain: Uint8Array): Uint8Array {
    return encrypt(this.masterKey, plain, namespace);
  }

  async unwrap(namespace: string, wrapped: Uint8Array): Promise<Uint8Array> {
    return decrypt(this.masterKey, wrapped, namespace);
  }
}
