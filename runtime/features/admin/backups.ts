import { PackrunError } from '../../base/errors.ts';
import type { Inventory, Item } from '../../platform/ports.ts';
import { RootKey, rootKeysOf } from '../../platform/root-key.ts';
import { record } from '../access/audit-log.ts';
import { reach } from '../common/principal.ts';
import type { Scope } from '../common/run-lookup.ts';
import { losses } from './losses.ts';
import { demandNamespace, holdsWork, otherNamespaces, type ScopeOf } from './namespaces.ts';

/** Of blobs. A page has at least one, however large. */
const PAGE_BYTES = 1_500_000;
const BLOBS_PER_PAGE = 200;
/** Few enough for the key service, and for the answer to reach the caller without a stop in the bucket. */
const KEYS_PER_PAGE = 100;
const WRITES_AT_ONCE = 50;

/** Blobs and keys are in base64. The keys are in the clear, and open every secret of the namespace. */
export type BackupEntry = { item: Item } | { blob: string; data: string } | { key: string; data: string };

export interface BackupPage {
  namespace: string;
  entries: BackupEntry[];
  /** Whether its items show one moment. If not, read them again to learn whether any has changed meanwhile. */
  isSnapshot: boolean;
  cursor?: string;
  /** On the last page: what the namespace has lost, and so the backup lacks, each with its remedy. */
  losses?: string[];
  /** On the last page: those that the backup leaves out, where the back end can list them. */
  otherNamespaces?: string[];
}

export interface RestorePage {
  namespace: string;
  /** Names the backup, so that a restore which broke off can be repeated. */
  backupId: string;
  /** Items with a due time wake their runs, so they come last. */
  entries: BackupEntry[];
  isLast: boolean;
}

/** Items first: every blob and key that they refer to was written before them. */
const PARTS = ['items', 'blobs', 'keys'] as const;
type Part = (scope: Scope, inventory: Inventory, from?: string) => Promise<{ entries: BackupEntry[]; next?: string }>;

const base64 = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64');
const restoringOf = (namespace: string) => ({ partition: `${namespace}/restoring`, key: 'backup' });

const READERS: Record<(typeof PARTS)[number], Part> = {
  async items({ namespace }, inventory, from) {
    const { items, cursor } = await inventory.items(namespace, from);
    const apart = [rootKeysOf(namespace), restoringOf(namespace).partition];
    return {
      entries: items.filter(({ partition }) => !apart.includes(partition)).map((item) => ({ item })),
      next: cursor,
    };
  },

  async blobs({ namespace, driver }, inventory, from) {
    const entries: BackupEntry[] = [];
    let bytes = 0;
    for await (const blob of inventory.blobKeys(namespace, from)) {
      const data = await driver.context.platform.blobs.get(blob);
      if (data) entries.push({ blob, data: base64(data) });
      if ((bytes += data?.length ?? 0) >= PAGE_BYTES || entries.length === BLOBS_PER_PAGE)
        return { entries, next: blob };
    }
    return { entries };
  },

  async keys({ namespace, driver: { context } }, _, after) {
    const stored = await context.platform.store.range(rootKeysOf(namespace), { after, limit: KEYS_PER_PAGE });
    const opened = stored.map(async ({ key }) => {
      return { key, data: base64(await new RootKey(context.platform, namespace, key).findOrMake()) };
    });
    return { entries: await Promise.all(opened), next: stored[KEYS_PER_PAGE - 1]?.key };
  },
};

/** A backup opens secrets that no role can read, and a restore writes tokens. */
export function reachAsRoot(scope: Pick<Scope, 'namespace' | 'caller'>, namespace?: string): string {
  if (scope.caller.isRoot) return reach(scope, namespace);
  throw new PackrunError('forbidden', "A backup holds every secret. Use the deployment's own admin token.");
}

export async function readBackup(scope: Scope, scopeOf: ScopeOf, cursor?: string): Promise<BackupPage> {
  const { namespace } = scope;
  const { inventory } = scope.driver.context.platform;
  if (!inventory) throw new PackrunError('conflict', 'This runtime keeps nothing that could be backed up.');
  const [, name = 'items', from] = /^(\w+):(.*)$/s.exec(cursor ?? '') ?? [];
  const part = PARTS.find((known) => known === name);
  if (!part || (cursor !== undefined && from === undefined)) {
    throw new PackrunError('invalid', 'That is not a cursor. Pass on the one that a page gave.');
  }
  if (cursor === undefined) await demandNamespace(scope, scopeOf);
  const read = () => READERS[part](scope, inventory, (from && Buffer.from(from, 'base64url').toString()) || undefined);
  const { entries, next } = await (from ? read() : record(scope, { operation: 'backup', subject: part }, read));
  const nextPart = PARTS[PARTS.indexOf(part) + 1];
  const onward = next === undefined ? nextPart && `${nextPart}:` : `${part}:${Buffer.from(next).toString('base64url')}`;
  const page = { namespace, entries, isSnapshot: inventory.isSnapshot };
  if (onward) return { ...page, cursor: onward };
  return { ...page, losses: await losses(scope), otherNamespaces: await otherNamespaces(scope, scopeOf) };
}

/** Overwrites nothing. */
export async function restore(scope: Scope, { backupId, entries, isLast }: RestorePage): Promise<void> {
  const { namespace, library } = scope;
  const { platform } = scope.driver.context;
  const isForeign = (entry: BackupEntry) =>
    !('key' in entry || ('item' in entry ? entry.item.partition : entry.blob).startsWith(`${namespace}/`));
  if (entries.some(isForeign)) {
    throw new PackrunError('invalid', `The backup holds data of another namespace than ${namespace}.`);
  }
  const marker = restoringOf(namespace);
  if ((await platform.store.get(marker.partition, marker.key))?.value !== backupId) {
    await record(scope, { operation: 'restore', subject: backupId }, async () => {
      await demandEmpty(scope);
      await platform.store.put({ ...marker, value: backupId });
    });
  }

  function write(entry: BackupEntry): Promise<unknown> {
    if ('item' in entry) return platform.store.put(entry.item, 'absent');
    const data = Buffer.from(entry.data, 'base64');
    return 'blob' in entry
      ? platform.blobs.put(entry.blob, data)
      : new RootKey(platform, namespace, entry.key).adopt(data);
  }
  for (let from = 0; from < entries.length; from += WRITES_AT_ONCE) {
    await Promise.all(entries.slice(from, from + WRITES_AT_ONCE).map(write));
  }
  if (!isLast) return;
  await library.packs.refreshIndex();
  await platform.store.delete(marker.partition, marker.key);
}

/** Tokens, agents and the audit log may be there: a backup's are added to them. */
async function demandEmpty(scope: Scope): Promise<void> {
  const { namespace, driver } = scope;
  const { partition, key } = restoringOf(namespace);
  if (!(await driver.context.platform.store.get(partition, key)) && !(await holdsWork(scope))) return;
  throw new PackrunError(
    'conflict',
    `The namespace ${namespace} is in use here, so nothing was restored. Restore into a new data folder or stack.`,
  );
}
