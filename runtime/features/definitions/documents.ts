import { LRUCache } from 'lru-cache';
import { PackrunError } from '../../base/errors.ts';
import { hashOf } from '../../base/fingerprint.ts';
import type { Blobs } from '../../platform/ports.ts';
import { documentBlob, type DocumentFolder } from './keys.ts';

/** JSON documents that never change, each named by the hash of its content. */
export class Documents<T extends object> {
  private readonly known = new LRUCache<string, Promise<T>>({ max: 500 });

  constructor(
    private readonly blobs: Blobs,
    private readonly folder: DocumentFolder,
  ) {}

  async put(namespace: string, document: T): Promise<string> {
    const text = JSON.stringify(document);
    const hash = hashOf(text);
    await this.once(namespace, hash, (key) => this.write(key, text).then(() => document));
    return hash;
  }

  /** Like `put`, but it does not trust what this process remembers, and so mends a lost blob. */
  async ensure(namespace: string, document: T): Promise<string> {
    const text = JSON.stringify(document);
    const hash = hashOf(text);
    const key = this.blobOf(namespace, hash);
    await this.write(key, text);
    if (!this.known.has(key)) this.known.set(key, Promise.resolve(document));
    return hash;
  }

  /** `ifLost` is the message for a blob that is missing. */
  get(namespace: string, hash: string, ifLost?: string): Promise<T> {
    return this.once(namespace, hash, async (key) => {
      const bytes = await this.blobs.get(key);
      if (bytes) return JSON.parse(Buffer.from(bytes).toString()) as T;
      throw new PackrunError('unavailable', ifLost ?? `The blob ${key} is missing. Restore it from a backup.`);
    });
  }

  blobOf(namespace: string, hash: string): string {
    return documentBlob(namespace, this.folder, hash);
  }

  private async write(key: string, text: string): Promise<void> {
    if (!(await this.blobs.get(key))) await this.blobs.put(key, Buffer.from(text));
  }

  private once(namespace: string, hash: string, fetch: (key: string) => Promise<T>): Promise<T> {
    const key = this.blobOf(namespace, hash);
    let document = this.known.get(key);
    if (!document) {
      this.known.set(key, (document = fetch(key)));
      document.catch(() => this.known.delete(key));
    }
    return document;
  }
}
