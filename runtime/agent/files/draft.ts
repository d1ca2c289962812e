import { createHash } from 'node:crypto';
import { link, mkdir, open, rename, rm, type FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf } from '../../base/errors.ts';
import { DRAFT_SUFFIX, statIfPresent } from './selection.ts';

/** A file that is written beside its target, and takes the target's name only when it is whole. */
export class Draft {
  bytes = 0;
  private readonly hash = createHash('sha256');

  private constructor(
    readonly target: string,
    private readonly path: string,
    private readonly file: FileHandle,
  ) {}

  /** The same `owner` gets the same file, so a repeat clears away what a killed try has left. */
  static async open(target: string, owner: string, mode = 0o666): Promise<Draft> {
    const name = createHash('sha256').update(`${owner} ${target}`).digest('hex').slice(0, 16);
    const path = join(dirname(target), `.${name}${DRAFT_SUFFIX}`);
    await mkdir(dirname(target), { recursive: true });
    await rm(path, { force: true });
    const existing = await statIfPresent(target);
    if (existing?.isDirectory()) throw new Error(`${target} is a folder. End the path in a separator, or name a file.`);
    const file = await open(path, 'wx', existing ? 0o600 : mode);
    if (existing) {
      await file.chmod(Number(existing.mode) & 0o777);
      // Only root may give a file away.
      await file.chown(Number(existing.uid), Number(existing.gid)).catch(() => undefined);
    }
    return new Draft(target, path, file);
  }

  async write(data: Uint8Array): Promise<void> {
    this.hash.update(data);
    this.bytes += data.length;
    await this.file.writeFile(data);
  }

  /** Gives the checksum. */
  async close(): Promise<string> {
    await this.file.sync();
    await this.file.close();
    return this.hash.digest('hex');
  }

  /** False if the target exists and is not to be replaced. */
  async commit(replaces: boolean): Promise<boolean> {
    try {
      await (replaces ? rename : link)(this.path, this.target);
    } catch (error) {
      if (replaces) throw error;
      if (codeOf(error) === 'EEXIST' || (await statIfPresent(this.target))) return false;
      // Not every file system has hard links.
      await rename(this.path, this.target);
    }
    return true;
  }

  async discard(): Promise<void> {
    await this.file.close();
    await rm(this.path, { force: true });
  }
}
