import { randomBytes } from 'node:crypto';
import { decrypt, encrypt } from '../../../runtime/base/cipher.ts';
import { ServiceError, type Account } from '../account.ts';
import type { Service } from '../gateway.ts';
import { jsonAnswer, operationOf, type HttpAnswer, type HttpRequest } from '../http.ts';

interface Input {
  KeyId: string;
  EncryptionContext?: Record<string, string>;
  CiphertextBlob?: string;
}

/** Makes and unwraps data keys, each bound to its key and its encryption context. */
export class Kms implements Service {
  /** Always the same, so that a table that was dumped opens in a later cloud. */
  private readonly secret = Buffer.alloc(32, 'offline');

  constructor(private readonly account: Account) {}

  async answer(role: string, request: HttpRequest): Promise<HttpAnswer> {
    const operation = operationOf(request);
    const { KeyId, EncryptionContext = {}, CiphertextBlob = '' }: Input = JSON.parse(request.body.toString());
    const pairs = Object.entries(EncryptionContext).toSorted(([a], [b]) => a.localeCompare(b));
    const context = Object.fromEntries(pairs.map(([name, value]) => [`kms:EncryptionContext:${name}`, value]));
    this.account.authorize(role, { action: `kms:${operation}`, resource: KeyId, context });
    this.account.charge(role, 'kmsRequests');

    const binding = JSON.stringify([KeyId, pairs]);
    if (operation === 'GenerateDataKey') {
      const plain = randomBytes(32);
      const wrapped = encrypt(this.secret, plain, binding);
      return jsonAnswer({ KeyId, Plaintext: plain.toString('base64'), CiphertextBlob: wrapped.toString('base64') });
    }
    if (operation !== 'Decrypt') throw new Error(`The offline cloud does not know kms:${operation}.`);
    try {
      const plain = decrypt(this.secret, Buffer.from(CiphertextBlob, 'base64'), binding);
      return jsonAnswer({ KeyId, Plaintext: plain.toString('base64') });
    } catch {
      throw new ServiceError(400, 'InvalidCiphertextException', 'The ciphertext does not fit the key and the context.');
    }
  }
}
