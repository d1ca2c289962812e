import { randomUUID } from 'node:crypto';
import { mkdir, open, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { PackrunError, codeOf } from '../../base/errors.ts';
import type { Blobs } from '../ports.ts';

export class FileBlobs implements Blobs {
  /** By folder: the sync under way, and the one that will follow it. */
  private readonly syncs = new Map<string, { running: Promise<void>; next?: Promise<void> }>();

  constructor(private readonly root: string) {}

  async put(key: string, data: Uint8Array): Promise<void> {
    const file = this.pathOf(key);
    const draft = `${file}#${randomUUID()}`;
    try {
      const firstNew = await mkdir(dirname(file), { recursive: true });
      await writeFile(draft, data, { flush: true });
      await rename(draft, file);
      // A name is durable only once its folder is synced, and so on up to the first folder that was there.
      const top = dirname(firstNew ?? file);
      for (let folder = dirname(file); folder.length >= top.length; folder = dirname(folder)) await this.sync(folder);
    } catch (error) {
      await rm(draft, { force: true });
      if (!['ENOSPC', 'EDQUOT', 'EFBIG'].includes(codeOf(error) ?? '')) throw error;
      throw new PackrunError('unavailable', `The disk of ${this.root} is full. Make room, and runs go on.`);
    }
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    try {
      return await readFile(this.pathOf(key));
    } catch (error) {
      if (['ENOENT', 'EISDIR', 'ENOTDIR'].includes(codeOf(error) ?? '')) return undefined;
      throw error;
    }
  }

  async deleteFolder(folder: string): Promise<void> {
    await rm(this.pathOf(folder.replace(/\/$/, '')), { recursive: true, force: true });
  }

  /** A sync that is under way may have missed the new name. All who come meanwhile share the next one. */
  private sync(folder: string): Promise<void> {
    const start = () => {
      const running = syncFolder(folder).finally(() => {
        if (!this.syncs.get(folder)?.next) this.syncs.delete(folder);
      });
      this.syncs.set(folder, { running });
      return running;
    };
    const current = this.syncs.get(folder);
    return current ? (current.next ??= current.running.then(start, start)) : start();
  }

  private pathOf(key: string): string {
    const segments = key.split('/');
    if (segments.some((segment) => !/^[\w.~-]+$/.test(segment) || /^\.+$/.test(segment))) {
      throw new Error(`"${key}" is not a blob key.`);
    }
    return join(this.root, ...segments);
  }
}

async function syncFolder(folder: string): Promise<void> {
  // Windows cannot open a folder, and its file system journals names anyway.
  if (process.platform === 'win32') return;
  const handle = await open(folder, 'r');
  await handle.sync().finally(() => handle.close());
}
