import { randomBytes, randomUUID } from 'node:crypto';
import { linkSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { PackrunError, codeOf } from '../../base/errors.ts';
import { LocalKeys } from '../local-keys.ts';
import type { DataKey, Keys } from '../ports.ts';

const KEY_BYTES = 32;
const REMEDY = 'Put the right file back, or restore a backup into a new data folder.';

/** Some of the wrapped keys that the store holds, if it holds any. */
export type KeySamples = () => Promise<{ namespace: string; wrapped: Uint8Array }[]>;

/** Keys under the master key of a data folder. That is made at first use, and never once something depends on it. */
export class FolderKeys implements Keys {
  /** Only a key that fits is kept, so the right file takes effect as soon as it is back. */
  private proven?: Buffer;

  constructor(
    private readonly file: string,
    private readonly samples: KeySamples,
  ) {}

  async generate(namespace: string): Promise<DataKey> {
    return new LocalKeys(this.proven ?? (await this.prove())).generate(namespace);
  }

  async unwrap(namespace: string, wrapped: Uint8Array): Promise<Uint8Array> {
    const master = this.proven ?? this.read();
    if (!master) throw this.refusal('is missing');
    const plain = await new LocalKeys(master)
      .unwrap(namespace, wrapped)
      .catch(() => Promise.reject(this.refusal('is the wrong key')));
    this.proven = master;
    return plain;
  }

  /** A process that has the key goes on without the file, and would hide its loss until the next start. */
  fault(): string | false {
    if (!this.proven || this.bytes()?.equals(this.proven)) return false;
    return `${this.file} is gone or changed, and only this process still has the key. Put it back, or make a backup before the server stops.`;
  }

  /** What a wrong key wrapped would be lost when the right one came back. */
  private async prove(): Promise<Buffer> {
    // First, since another process writes the file before it stores a key.
    const samples = await this.samples();
    if (samples.length === 0) return (this.proven = this.read() ?? this.create());
    const tries = await Promise.allSettled(samples.map(({ namespace, wrapped }) => this.unwrap(namespace, wrapped)));
    if (this.proven) return this.proven;
    throw tries.find((each) => each.status === 'rejected')?.reason;
  }

  private read(): Buffer | undefined {
    const key = this.bytes();
    if (key && key.length !== KEY_BYTES) throw this.refusal('is damaged');
    return key;
  }

  private bytes(): Buffer | undefined {
    try {
      return readFileSync(this.file);
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw new PackrunError(
        'unavailable',
        `${this.file} cannot be read (${codeOf(error)}). Check its owner and mode.`,
      );
    }
  }

  private create(): Buffer {
    const draft = `${this.file}.${randomUUID()}`;
    writeFileSync(draft, randomBytes(KEY_BYTES), { mode: 0o600, flush: true });
    try {
      // Unlike a rename, a link fails if another process was first.
      linkSync(draft, this.file);
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    } finally {
      rmSync(draft);
    }
    return readFileSync(this.file);
  }

  /** As `unavailable`, it makes a step wait for the key and not fail. */
  private refusal(cause: string): PackrunError {
    return new PackrunError('unavailable', `${this.file} ${cause}, so this folder's secrets do not open. ${REMEDY}`);
  }
}
