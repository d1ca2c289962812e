import { LRUCache } from 'lru-cache';
import { decrypt, encrypt } from '../../base/cipher.ts';
import type { Clock } from '../../base/clock.ts';
import { PackrunError } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { isSealed, isSecretReference, mapParts, sealedIn, type Sealed } from '../../base/sealed.ts';
import type { Platform } from '../../platform/ports.ts';
import { RootKey } from '../../platform/root-key.ts';
import type { SecretLocation } from './client.ts';
import { sealingKey } from './keys.ts';
import { SecretStore, type StoredSecret } from './secret-store.ts';

const FORMAT = 'v1';
const CACHED_MS = 3_600_000;

export type FetchSecret = (namespace: string, location: SecretLocation) => Promise<string>;

/** Seals with the namespace's key of the day, as `v1.DAY.TEXT`. Keys are cached, so the key service is seldom asked. */
export class Sealer {
  private readonly keys = new LRUCache<string, Uint8Array, () => Promise<Uint8Array | undefined>>({
    max: 1000,
    ttl: CACHED_MS,
    fetchMethod: (_name, _stale, { context: load }) => load(),
  });
  private readonly secrets: SecretStore;

  constructor(
    private readonly platform: Pick<Platform, 'store' | 'keys'>,
    private readonly clock: Clock,
    private readonly fetchSecret: FetchSecret = () => Promise.reject(new Error('No secret source can be read here.')),
  ) {
    this.secrets = new SecretStore(platform.store);
  }

  /** A function that seals a value, and leaves a sealed one as it is. */
  async sealerFor(namespace: string): Promise<(value: Json) => Json> {
    const day = new Date(this.clock.now()).toISOString().slice(0, 10).replaceAll('-', '');
    const plain = (await this.keyOf(namespace, day, 'findOrMake'))!;
    const prefix = `${FORMAT}.${day}`;
    return (value) => {
      if (isSealed(value)) return value;
      return {
        $sealed: `${prefix}.${encrypt(plain, Buffer.from(JSON.stringify(value)), namespace).toString('base64url')}`,
      };
    };
  }

  /** The value with every sealed part opened, and those parts. */
  async open(namespace: string, value: Json): Promise<{ value: Json; secrets: Json[] }> {
    const opened = new Map<Json, Json>();
    const secrets: Json[] = [];
    for (const part of sealedIn(value)) {
      let plain = await this.openOne(namespace, part);
      // Only a sealed reference counts, so one in plain data reaches no secret.
      if (isSecretReference(plain))
        plain = await this.reveal(namespace, await this.secrets.get(namespace, plain.$secret));
      // A password that is a list or an object may have been put together from other secrets.
      const inner = await this.open(namespace, plain);
      opened.set(part, inner.value);
      secrets.push(inner.value);
    }
    return { value: opened.size > 0 ? mapParts(value, (part) => opened.get(part)) : value, secrets };
  }

  /** Refuses what `open` would, but asks no source outside. */
  async check(namespace: string, value: Json): Promise<void> {
    for (const part of sealedIn(value)) {
      const plain = await this.openOne(namespace, part);
      await (isSecretReference(plain) ? this.secrets.get(namespace, plain.$secret) : this.check(namespace, plain));
    }
  }

  async reveal(namespace: string, secret: StoredSecret): Promise<Json> {
    if ('location' in secret) return this.fetchSecret(namespace, secret.location);
    return (await this.open(namespace, secret.sealed)).value;
  }

  private keyOf(namespace: string, day: string, how: 'find' | 'findOrMake'): Promise<Uint8Array | undefined> {
    const load = () => new RootKey(this.platform, namespace, sealingKey(day))[how]();
    return this.keys.fetch(`${how} ${namespace} ${day}`, { context: load });
  }

  private async openOne(namespace: string, { $sealed }: Sealed): Promise<Json> {
    const refusal = (cause?: unknown) =>
      new PackrunError('invalid', 'A sealed value does not open: it is damaged, or was sealed with another key.', {
        cause,
      });
    const [format, day = '', text] = $sealed.split('.');
    const key = format === FORMAT && /^\d{8}$/.test(day) && (await this.keyOf(namespace, day, 'find'));
    if (!key || !text) throw refusal();
    try {
      return JSON.parse(decrypt(key, Buffer.from(text, 'base64url'), namespace).toString()) as Json;
    } catch (error) {
      throw refusal(error);
    }
  }
}
