import { randomUUID } from 'node:crypto';
import { readdir, stat, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { PackrunError, codeOf } from '../../base/errors.ts';
import type { Inventory, Item } from '../ports.ts';
import { Database } from './database.ts';
import type { FolderKeys } from './keys.ts';
import { SqliteStore } from './store.ts';

const PAGE_CHARACTERS = 1_000_000;
/** A walk that is left keeps the log from being emptied, so it is ended. */
const WALK_IDLE_MS = 120_000;
const LITTLE_ROOM_BYTES = 500e6;
const FIRST_PARTITION = 'SELECT min(partition) FROM items WHERE partition >= ?';
const DEAD_LETTERS = 'SELECT count(*), max(reason) FROM dead_letters';

interface Walk {
  database: Database;
  timer: NodeJS.Timeout;
}

export class FolderInventory implements Inventory {
  readonly isSnapshot = true;
  private readonly walks = new Map<string, Walk>();

  constructor(
    private readonly home: string,
    private readonly database: Database,
    private readonly keys: FolderKeys,
  ) {}

  /** Each walk reads within one transaction, on a connection of its own. */
  async items(namespace: string, cursor?: string): Promise<{ items: Item[]; cursor?: string }> {
    const [id = await this.begin(), ...place] = cursor?.split('\n') ?? [];
    const walk = this.walks.get(id);
    if (!walk) throw new PackrunError('conflict', 'This backup has been idle for too long. Start it again.');
    walk.timer.refresh();
    const store = new SqliteStore(walk.database);
    const items: Item[] = [];
    let [partition = `${namespace}/`, key = ''] = place;
    for (let characters = 0; characters < PAGE_CHARACTERS;) {
      const batch = await store.itemsAfter(namespace, partition, key);
      if (batch.length === 0) return (await this.end(id), { items });
      for (const item of batch) characters += 100 + item.value.length;
      items.push(...batch);
      ({ partition, key } = batch.at(-1)!);
    }
    return { items, cursor: [id, partition, key].join('\n') };
  }

  blobKeys(folder: string, after?: string): AsyncIterable<string> {
    return this.keysBelow(folder, after?.slice(folder.length + 1).split('/') ?? []);
  }

  /** Leaps through the index, one read for each. */
  async namespaces(): Promise<string[]> {
    const names: string[] = [];
    for (let from = ''; ;) {
      const [partition] = (await this.database.row<[string | null]>(FIRST_PARTITION, [from]))!;
      if (!partition) return names.sort();
      const [name = ''] = partition.split('/');
      // What belongs to the whole folder starts with "~".
      if (!name.startsWith('~')) names.push(name);
      // "0" follows "/".
      from = `${name}0`;
    }
  }

  async faults(): Promise<string[]> {
    const { home, database } = this;
    const [verdict] = (await database.row<[string]>('PRAGMA quick_check(1)', []))!;
    const [dead, reason] = (await database.row<[number, string]>(DEAD_LETTERS, []))!;
    const { bavail, bsize } = await statfs(home);
    const isOpenToOthers = process.platform !== 'win32' && ((await stat(home)).mode & 0o007) !== 0;
    return [
      verdict !== 'ok' && `The database is damaged (${verdict}). Restore a backup into a new data folder.`,
      bavail * bsize < LITTLE_ROOM_BYTES &&
        `The disk of ${home} has ${Math.round((bavail * bsize) / 1e6)} MB left. Make room.`,
      isOpenToOthers && `Other users can read ${home}. Close it with chmod 700.`,
      this.keys.fault(),
      dead > 0 && `Messages that could not be handled: ${dead}. One says: ${reason} See the table dead_letters.`,
    ].filter((fault) => fault !== false);
  }

  async close(): Promise<void> {
    await Promise.all([...this.walks.keys()].map((id) => this.end(id)));
  }

  private async begin(): Promise<string> {
    const id = randomUUID();
    const database = await Database.open(this.database.file);
    database.freeze();
    this.walks.set(id, { database, timer: setTimeout(() => void this.end(id), WALK_IDLE_MS).unref() });
    return id;
  }

  private async end(id: string): Promise<void> {
    const walk = this.walks.get(id);
    clearTimeout(walk?.timer);
    this.walks.delete(id);
    await walk?.database.close();
  }

  private async *keysBelow(folder: string, [first = '', ...rest]: string[]): AsyncIterable<string> {
    const entries = await readdir(join(this.home, 'blobs', folder), { withFileTypes: true }).catch((error: unknown) => {
      if (codeOf(error) === 'ENOENT') return [];
      throw error;
    });
    for (const entry of entries.filter(({ name }) => name >= first).sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const key = `${folder}/${entry.name}`;
      if (entry.isDirectory()) yield* this.keysBelow(key, entry.name === first ? rest : []);
      // A name with # is a blob that is still being written.
      else if (entry.name !== first && !entry.name.includes('#')) yield key;
    }
  }
}
