import type { Platform } from '../platform/ports.ts';
import { RootKey } from '../platform/root-key.ts';
import { DEPLOYMENT_NAMESPACE } from '../platform/ports.ts';

/** How long a token that was rotated may still be accepted. */
const TRUSTED_MS = 60_000;

/** The first token of a deployment. It is made at first use, so neither the template nor its outputs can hold it. */
export class AdminToken {
  private readonly key: RootKey;
  private known?: { token: string; until: number };

  constructor(platform: Platform) {
    this.key = new RootKey(platform, DEPLOYMENT_NAMESPACE, 'admin-token');
  }

  async read(): Promise<string> {
    return Buffer.from(await this.key.findOrMake()).toString('hex');
  }

  /** Spares most requests a read. */
  async recent(): Promise<string> {
    const now = Date.now();
    if (!this.known || this.known.until <= now) this.known = { token: await this.read(), until: now + TRUSTED_MS };
    return this.known.token;
  }

  rotate(): Promise<void> {
    return this.key.replace();
  }
}
