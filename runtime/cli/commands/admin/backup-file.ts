import { randomBytes, randomUUID, scryptSync } from 'node:crypto';
import { open, rename, rm, type FileHandle } from 'node:fs/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import { decrypt, encrypt } from '../../../base/cipher.ts';
import { codeOf, PackrunError } from '../../../base/errors.ts';
import type { BackupEntry } from '../../../features/admin/client.ts';

// One line of JSON that describes the backup, and then frames: a length of four bytes, and a gzipped JSON list of entries
// under AES-256-GCM. Each frame is bound to that line and to its own place, and an empty list is the last.

const FORMAT = 1;
const LONGEST_HEAD = 1000;
const LARGEST_FRAME = 2 ** 29;

export interface BackupHead {
  packrunBackup: number;
  id: string;
  namespace: string;
  createdAt: string;
  salt: string;
}

function keyFrom(passphrase: string, { salt }: BackupHead): Buffer {
  return scryptSync(passphrase.normalize(), salt, 32, { N: 2 ** 16, maxmem: 2 ** 27 });
}

/** The file appears only once it is whole. */
export async function writeBackup(
  file: string,
  passphrase: string,
  namespace: string,
  pages: AsyncIterable<BackupEntry[]>,
): Promise<void> {
  const salt = randomBytes(16).toString('hex');
  const head: BackupHead = {
    packrunBackup: FORMAT,
    id: randomUUID(),
    namespace,
    createdAt: new Date().toISOString(),
    salt,
  };
  const [line, key] = [JSON.stringify(head), keyFrom(passphrase, head)];
  const draft = `${file}.${head.id}`;
  const handle = await opened(draft, 'wx', `${file} cannot be written`);
  let place = 0;
  async function append(entries: BackupEntry[]): Promise<void> {
    const frame = encrypt(key, gzipSync(JSON.stringify(entries)), `${place++} ${line}`);
    const length = Buffer.alloc(4);
    length.writeUInt32BE(frame.length);
    await handle.appendFile(Buffer.concat([length, frame]));
  }
  try {
    await handle.appendFile(`${line}\n`);
    for await (const entries of pages) if (entries.length > 0) await append(entries);
    await append([]);
    await handle.sync();
    await handle.close();
    await rename(draft, file);
  } finally {
    await handle.close();
    await rm(draft, { force: true });
  }
}

export async function readHead(file: string): Promise<BackupHead> {
  const handle = await opened(file, 'r', `${file} cannot be read`);
  const start = await bytesAt(handle, 0, LONGEST_HEAD).catch(() => Buffer.alloc(0));
  await handle.close();
  const line = /^\{"packrunBackup":.*\}(?=\n)/.exec(start.toString())?.[0];
  let head: BackupHead;
  try {
    head = JSON.parse(line ?? '') as BackupHead;
  } catch {
    throw new PackrunError('invalid', `${file} is not a backup. Give a file that "packrun backup" has written.`);
  }
  if (head.packrunBackup === FORMAT) return head;
  throw new PackrunError('invalid', `${file} is from a newer packrun. Upgrade this one.`);
}

export async function* readEntries(file: string, head: BackupHead, passphrase: string): AsyncGenerator<BackupEntry[]> {
  const [line, key] = [JSON.stringify(head), keyFrom(passphrase, head)];
  const handle = await open(file, 'r');
  try {
    for (let place = 0, offset = Buffer.byteLength(line) + 1; ; place++) {
      let entries: BackupEntry[];
      try {
        const length = (await bytesAt(handle, offset, 4)).readUInt32BE();
        const frame = await bytesAt(handle, offset + 4, Math.min(length, LARGEST_FRAME));
        entries = JSON.parse(gunzipSync(decrypt(key, frame, `${place} ${line}`)).toString()) as BackupEntry[];
        offset += 4 + length;
      } catch {
        const cause =
          place === 0 ? 'does not open: the passphrase is wrong, or the file is damaged' : 'is damaged or cut short';
        throw new PackrunError('invalid', `${file} ${cause}. Nothing was restored.`);
      }
      if (entries.length === 0) return;
      yield entries;
    }
  } finally {
    await handle.close();
  }
}

async function bytesAt(handle: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}

function opened(file: string, flags: string, failure: string): Promise<FileHandle> {
  return open(file, flags, 0o600).catch((error: unknown) => {
    throw new PackrunError('invalid', `${failure} (${codeOf(error)}). Check the path.`);
  });
}
