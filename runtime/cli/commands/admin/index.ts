import type { Command } from 'commander';
import manifest from '../../../../package.json' with { type: 'json' };
import { PackrunError } from '../../../base/errors.ts';
import { hasDatabaseUrl } from '../../../base/locations.ts';
import type { AuditQuery } from '../../../features/access/audit-log.ts';
import type { Finding } from '../../../features/admin/client.ts';
import { jsonOption, namespaceOption, wholeNumber } from '../arguments.ts';
import { note, print, printable, printJson, table } from '../printing.ts';
import { withSession } from '../session.ts';
import { addBackups } from './backups.ts';
import { demandDataFolder } from './data-folder.ts';

type Common = { namespace?: string; json?: boolean };

/** Signed URLs and webhooks allow for no more. */
const MOST_SKEW_MS = 60_000;

export function addAdmin(program: Command): void {
  program
    .command('audit')
    .description('List who has changed what, the newest first')
    .option('--user <name>', 'only the changes of this user')
    .option('--since <time>', 'as in 2030-01-31 or 2030-01-31T08:00:00Z')
    .option('--until <time>', 'likewise')
    .option('--limit <number>', 'entries on this page', wholeNumber(1, 1000), 50)
    .option('--cursor <cursor>', 'go on after an earlier page')
    .addOption(namespaceOption())
    .addOption(jsonOption())
    .action(({ json, ...query }: Common & AuditQuery) =>
      withSession('passive', async (session) => {
        const page = await session.client.admin.audit(query);
        const rows = page.items.map(({ at, user, operation, subject, detail = '', refused }) => {
          return [at, user, operation, subject, [detail, refused && `refused: ${refused}`].filter(Boolean).join(', ')];
        });
        if (json) printJson(page.items);
        else print(table([['TIME', 'USER', 'OPERATION', 'SUBJECT', 'DETAIL'], ...rows]));
        if (page.cursor) note(`There may be more: add --cursor ${page.cursor}`);
      }),
    );

  program
    .command('doctor')
    .description(
      'Check the data folder, the database or the server, and name what needs attention. Exits with 1 if anything does',
    )
    .addOption(namespaceOption())
    .addOption(jsonOption())
    .action(async ({ namespace, json }: Common) => {
      const findings = await examine(namespace);
      if (findings.some(({ faults }) => faults.length > 0)) process.exitCode = 1;
      if (json) return printJson({ findings });
      for (const { check, faults, warnings = [], details = [] } of findings) {
        const mark = faults.length > 0 ? '✗' : warnings.length > 0 ? '!' : '✓';
        print(printable([`${mark} ${check}`, ...faults, ...warnings, ...details].join('\n    ')));
      }
    });

  program
    .command('rotate-key')
    .description("Make the first of two keys in PACKRUN_MASTER_KEY the master key of PostgreSQL's secrets")
    .addOption(jsonOption())
    .action(async ({ json }: Common) => {
      if (!hasDatabaseUrl()) {
        const remedy = 'Set PACKRUN_DATABASE_URL. A data folder gets a new key by a backup and a restore.';
        throw new PackrunError('invalid', `This command works on PostgreSQL itself. ${remedy}`);
      }
      const rewrapped = await (await import('../../../compose/postgres/open.ts')).rotateMasterKey();
      if (json) printJson({ rewrapped });
      else
        note(
          `The first key is now the master key, and the second is no longer needed. Keys wrapped anew: ${rewrapped}.`,
        );
    });

  addBackups(program);
}

async function examine(namespace: string | undefined): Promise<Finding[]> {
  demandDataFolder();
  const findings: Finding[] = [];
  const check = process.env.PACKRUN_URL ? 'server' : hasDatabaseUrl() ? 'database' : 'data folder';
  try {
    await withSession('examining', async (session) => {
      const askedAt = Date.now();
      const { version, at, findings: found } = await session.client.admin.diagnose({ namespace });
      const skewMs = Math.max(askedAt - Date.parse(at), Date.parse(at) - Date.now());
      const faults = [
        version !== manifest.version &&
          `It runs packrun ${version}, and this is ${manifest.version}. Upgrade the older.`,
        skewMs > MOST_SKEW_MS &&
          `Its clock and this machine's are ${Math.round(skewMs / 1000)} s apart. Set them right.`,
      ];
      findings.push({ check, faults: faults.filter((fault) => fault !== false) }, ...found);
    });
  } catch (error) {
    // A namespace that is not there is a wrong usage, and no finding.
    if (!(error instanceof PackrunError) || ['not_found', 'invalid'].includes(error.code)) throw error;
    findings.push({ check, faults: [error.message] });
  }
  return findings;
}
