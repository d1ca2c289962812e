import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { PackrunError } from '../../../base/errors.ts';
import type { AdminClient, BackupEntry, BackupPage } from '../../../features/admin/client.ts';
import { ask } from '../../prompt.ts';
import { jsonOption, namespaceOption } from '../arguments.ts';
import { note, printable, printJson } from '../printing.ts';
import { withSession } from '../session.ts';
import { readEntries, readHead, writeBackup } from './backup-file.ts';
import { demandDataFolder } from './data-folder.ts';

const SHORTEST_PASSPHRASE = 12;
/** Few enough for a function to write within the gateway's 30 seconds. */
const ENTRIES_PER_REQUEST = 500;

export function addBackups(program: Command): void {
  program
    .command('backup <file>')
    .description('Write all that a namespace holds to an encrypted file. PACKRUN_PASSPHRASE spares the question')
    .addOption(namespaceOption())
    .addOption(jsonOption())
    .action((file: string, { namespace, json }: { namespace?: string; json?: boolean }) => {
      demandDataFolder();
      return withSession('examining', async (session) => {
        if (existsSync(file)) throw new PackrunError('invalid', `${file} exists. Give another name, or remove it.`);
        const passphrase = await passphraseFor('backup');
        const done = await backUp(session.client.admin, namespace, file, passphrase);
        const { entries, isConsistent, losses, otherNamespaces } = done;
        if (json) printJson(done);
        else
          note(`${file} holds the namespace ${done.namespace}, in ${entries} ${entries === 1 ? 'entry' : 'entries'}.`);
        if (otherNamespaces.length > 0) {
          note(`It leaves out the other namespaces: ${otherNamespaces.join(', ')}. Back up each with --namespace.`);
        }
        if (losses.length > 0) {
          note(
            printable(
              ['It is not whole, since data was lost before. Keep your earlier backups.', ...losses].join('\n  '),
            ),
          );
        }
        if (!isConsistent) {
          note(
            'Runs or objects changed while they were read, so they may not fit together. Repeat it at a quiet time.',
          );
        }
        if (losses.length > 0 || !isConsistent) process.exitCode = 1;
      });
    });

  program
    .command('restore <file>')
    .description('Bring a backup into a data folder, a database or a stack in which its namespace is not in use')
    .addOption(jsonOption())
    .action(async (file: string, { json }: { json?: boolean }) => {
      const head = await readHead(file);
      const passphrase = await passphraseFor('restore');
      // The whole file is read once before anything is written.
      const due: BackupEntry[] = [];
      let entries = 0;
      for await (const page of readEntries(file, head, passphrase)) {
        entries += page.length;
        due.push(...page.filter(isDue));
      }
      await withSession('passive', async (session) => {
        const admin = session.client.admin;
        const about = { namespace: head.namespace, backupId: head.id };
        async function send(all: BackupEntry[]): Promise<void> {
          for (let from = 0; from < all.length; from += ENTRIES_PER_REQUEST) {
            await admin.restore({ ...about, entries: all.slice(from, from + ENTRIES_PER_REQUEST), isLast: false });
          }
        }
        for await (const page of readEntries(file, head, passphrase)) await send(page.filter((it) => !isDue(it)));
        await send(due);
        await admin.restore({ ...about, entries: [], isLast: true });
      });
      if (json) printJson({ namespace: head.namespace, createdAt: head.createdAt, entries });
      else
        note(
          printable(
            `The namespace ${head.namespace} is as it was at ${head.createdAt}. A server takes up its runs within a minute.`,
          ),
        );
    });
}

const isDue = (entry: BackupEntry) => 'item' in entry && entry.item.dueAt !== undefined;

async function backUp(admin: AdminClient, wanted: string | undefined, file: string, passphrase: string) {
  const first = await admin.backup({ namespace: wanted });
  const { namespace, isSnapshot } = first;
  async function* pagesFrom(page: BackupPage): AsyncGenerator<BackupPage> {
    for (yield page; page.cursor !== undefined; yield page)
      page = await admin.backup({ namespace, cursor: page.cursor });
  }
  const written = new Fingerprint();
  let entries = 0;
  let last = first;
  async function* counted(): AsyncGenerator<BackupEntry[]> {
    for await (const page of pagesFrom(first)) {
      entries += page.entries.length;
      written.add(page);
      last = page;
      yield page.entries;
    }
  }
  await writeBackup(file, passphrase, namespace, counted());
  const { losses = [], otherNamespaces = [] } = last;
  const done = { namespace, entries, losses, otherNamespaces };
  if (isSnapshot) return { ...done, isConsistent: true };

  // If a second walk finds the same items, they were all there at one moment.
  const again = new Fingerprint();
  for await (const page of pagesFrom(await admin.backup({ namespace }))) {
    again.add(page);
    if (!page.cursor?.startsWith('items:')) break;
  }
  return { ...done, isConsistent: written.value === again.value };
}

/** Of a set of items, in any order. Nothing refers to the audit log or to an agent's last sign of life. */
class Fingerprint {
  value = 0n;

  add({ entries }: BackupPage): void {
    for (const entry of entries) {
      if (!('item' in entry) || /^[^/]+\/(audit\/|agents$)/.test(entry.item.partition)) continue;
      this.value ^= BigInt(`0x${createHash('sha256').update(JSON.stringify(entry)).digest('hex')}`);
    }
  }
}

async function passphraseFor(purpose: 'backup' | 'restore'): Promise<string> {
  const given = process.env.PACKRUN_PASSPHRASE;
  if (!given && !(process.stdin.isTTY && process.stderr.isTTY)) {
    throw new PackrunError(
      'invalid',
      "A backup holds the namespace's secrets, so it is encrypted. Set PACKRUN_PASSPHRASE.",
    );
  }
  const passphrase = given || (await ask('Passphrase: ', true));
  if (purpose === 'restore') return passphrase;
  if (passphrase.length < SHORTEST_PASSPHRASE) {
    throw new PackrunError(
      'invalid',
      `A passphrase has ${SHORTEST_PASSPHRASE} characters or more. Choose a longer one.`,
    );
  }
  if (given || (await ask('Once more: ', true)) === passphrase) return passphrase;
  throw new PackrunError('invalid', 'The two passphrases differ, so nothing was written. Try again.');
}
