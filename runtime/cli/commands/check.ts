import { resolve } from 'node:path';
import { Option, type Command } from 'commander';
import { formatDiagnostics } from '../../base/diagnostics.ts';
import { PackrunError } from '../../base/errors.ts';
import type { Client } from '../../client/client.ts';
import type { CheckReport } from '../../features/definitions/client.ts';
import { projectPacks } from '../../packs/load.ts';
import { writeWhole } from '../../packs/local.ts';
import { jsonOption, packOption, readText, setOption } from './arguments.ts';
import { repeated } from './filters.ts';
import { Gathering } from './gather.ts';
import { print, printable, printJson } from './printing.ts';
import { withSession } from './session.ts';

interface Options {
  pack?: string[];
  workflow?: string[];
  set?: Record<string, string>;
  report?: string;
  json?: boolean;
}

const reportOption = () => new Option('--report <file>', 'write the migration report of Automic exports as HTML');

export function addCheck(program: Command): void {
  program
    .command('check')
    .description('Check packs, definitions and Automic exports, and run nothing')
    .argument('<path...>', 'files or folders')
    .addOption(packOption())
    .addOption(setOption())
    .addOption(reportOption())
    .addOption(jsonOption())
    .action(async (paths: string[], options: Options) => {
      const gathering = (await Gathering.of(paths)).fill(options.set);
      // The current folder's pack may be the very one that has just failed to build.
      const beside = await projectPacks({ extra: options.pack ?? [], cwd: process.cwd() }).catch((error: unknown) => {
        if (gathering.diagnostics.length === 0) throw error;
        return [];
      });
      await withSession('passive', async ({ client }) => {
        printReport(
          await deliver(client, gathering, options, () => client.check(gathering, beside)),
          options.json,
          'Checked',
        );
      });
    });
}

export function addInstall(program: Command): void {
  program
    .command('install')
    .description('Install packs, definitions and Automic exports. With an error in one of them, nothing is installed')
    .argument('<path...>', 'files or folders')
    .option('--workflow <name>', 'install only this workflow of a pack, by itself (repeatable)', repeated)
    .addOption(setOption())
    .addOption(reportOption())
    .addOption(jsonOption())
    .action(async (paths: string[], options: Options) => {
      const gathering = await Gathering.of(paths);
      if (options.workflow) gathering.keepOnly(options.workflow);
      gathering.fill(options.set);
      await withSession('passive', async ({ client }) => {
        const isReadable =
          gathering.diagnostics.length === 0 && !hasErrors({ diagnostics: gathering.imported?.diagnostics ?? [] });
        const report = await deliver(client, gathering, options, () =>
          isReadable ? client.install(gathering) : client.check(gathering),
        );
        printReport(report, options.json, hasErrors(report) ? 'Installed nothing. Checked' : 'Installed');
      });
    });
}

export const hasErrors = ({ diagnostics }: Pick<CheckReport, 'diagnostics'>) =>
  diagnostics.some(({ severity }) => severity === 'error');
const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`;

export function joined(gathering: Gathering, { objects, diagnostics }: CheckReport): CheckReport {
  return {
    objects,
    diagnostics: [
      ...gathering.diagnostics,
      ...gathering.warnings,
      ...diagnostics.map((each) => gathering.located(each)),
    ],
  };
}

/** `migration` is the report on Automic's objects, for a terminal. */
type Findings = CheckReport & { migration?: string };

async function deliver(
  client: Client,
  gathering: Gathering,
  options: Options,
  send: () => Promise<CheckReport>,
): Promise<Findings> {
  const { imported } = gathering;
  if (!imported && options.report !== undefined && gathering.diagnostics.length === 0) {
    throw new PackrunError(
      'invalid',
      '--report describes Automic exports, and there is none at these paths. Leave it out.',
    );
  }
  if (!imported) return joined(gathering, await send());
  const { assess, installedOf, reportAsHtml, reportAsText } = await import('../../automic/report/index.ts');
  const installed = await installedOf(imported, client);
  const assessment = assess(imported, joined(gathering, await send()), installed);
  if (options.report !== undefined) writeWhole(resolve(options.report), Buffer.from(reportAsHtml(assessment)));
  return { ...assessment.report, migration: options.json ? undefined : reportAsText(assessment) };
}

export function printReport({ migration, ...report }: Findings, json: boolean | undefined, verb: string): void {
  if (hasErrors(report)) process.exitCode = 2;
  if (json) return printJson(report);
  for (const text of formatDiagnostics(report.diagnostics, readText)) print(printable(text));
  if (migration !== undefined) print(`${printable(migration)}\n`);

  const objects = [...new Set(report.objects.map(({ kind }) => kind))].flatMap((kind) => {
    const names = report.objects.filter((object) => object.kind === kind).map(({ name }) => name);
    const noun = /^(sync|settings|storage|documentation|other)$/.test(kind) ? `${kind} object` : kind;
    return names.length === 1 ? `the ${noun} ${printable(names[0]!)}` : counted(names.length, noun);
  });
  const nouns = { error: 'error', unsupported: 'unsupported part', warning: 'warning' };
  const findings = Object.entries(nouns).flatMap(([severity, noun]) => {
    const count = report.diagnostics.filter((diagnostic) => diagnostic.severity === severity).length;
    return count === 0 ? [] : counted(count, noun);
  });
  print(`${verb} ${objects.join(', ') || 'what could be read'}: ${findings.join(', ') || 'no problems'}.`);
}
