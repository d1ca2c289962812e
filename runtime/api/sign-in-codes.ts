import { createHash, randomBytes } from 'node:crypto';
import type { Needs } from '../features/common/context.ts';
import { SIGN_IN_CODES } from '../features/access/keys.ts';

const LIFE_MS = 3_600_000;
const UNUSED = { version: 'unused' };

const keyOf = (code: string) => createHash('sha256').update(code).digest('hex');

/**
 * What the link of `packrun serve` holds in place of a token. Since output ends up in logs, it works once, and not for
 * long. It is in the store, since any server may get the request.
 */
export class SignInCodes {
  constructor(private readonly context: Needs<'store' | 'clock'>) {}

  async issue(): Promise<string> {
    const { store, clock } = this.context;
    const code = randomBytes(18).toString('base64url');
    await store.put({
      partition: SIGN_IN_CODES,
      key: keyOf(code),
      value: '',
      ...UNUSED,
      expiresAt: clock.now() + LIFE_MS,
    });
    return code;
  }

  async redeem(code: string): Promise<boolean> {
    const { store, clock } = this.context;
    const { expiresAt = 0 } = (await store.get(SIGN_IN_CODES, keyOf(code))) ?? {};
    return clock.now() < expiresAt && store.delete(SIGN_IN_CODES, keyOf(code), UNUSED);
  }
}
