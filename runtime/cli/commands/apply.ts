import { statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import type { Command } from 'commander';
import { formatDiagnostics } from '../../base/diagnostics.ts';
import { PackrunError } from '../../base/errors.ts';
import { CHANGE_ACTIONS, type Drift, type SetPlan } from '../../features/sets/client.ts';
import { setOption, jsonOption, readText } from './arguments.ts';
import { hasErrors } from './check.ts';
import { differenceText } from './differences.ts';
import { Gathering } from './gather.ts';
import { misnamedFiles, remarkOn } from './misnamed-files.ts';
import { answer, group, listing, type Options } from './objects/group.ts';
import { print, printable, printJson } from './printing.ts';
import { withSession } from './session.ts';
import { sourceOfSet } from './set-source.ts';

interface ApplyOptions extends Options {
  name?: string;
  dryRun?: boolean;
  prune?: boolean;
  set?: Record<string, string>;
}

export function addApply(program: Command): void {
  program
    .command('apply')
    .description('Make a named set of packs, definitions and objects equal to its files')
    .argument('<path...>', 'files or folders')
    .option('--name <set>', "default: the name of the first path's folder")
    .option('--dry-run', 'print the plan, and change nothing')
    .option('--prune', 'remove what the set once had and its files no longer have')
    .addOption(setOption())
    .addOption(jsonOption())
    .action(apply);

  const add = group(program, 'sets', 'Show what "apply" has installed');
  add('list', 'List the sets').action((options: Options) =>
    answer(
      options,
      (client) => client.sets.list(),
      (sets) =>
        listing(
          ['NAME', 'MEMBERS', 'APPLIED', 'BY', ''],
          sets.map((it) => [it.name, String(it.size), it.appliedAt, it.appliedBy, it.isComplete ? '' : 'incomplete']),
          'There are no sets. "packrun apply" makes one.',
        ),
    ),
  );
  add('show <name>', "List a set's members, and what was changed by hand").action((name: string, options: Options) =>
    answer(
      options,
      (client) => client.sets.get(name),
      ({ members, drift }) => {
        const rows = members.map((it) => [it.kind, it.name, it.isLeftOver ? 'no longer in the files' : '']);
        return [listing(['KIND', 'NAME', ''], rows, 'It has no members.'), ...driftLines(drift)].join('\n');
      },
    ),
  );
  add('forget <name>', 'Forget a set. Its members stay installed').action((name: string, options: Options) =>
    answer(
      options,
      (client) => client.sets.forget(name),
      () => printable(`Forgot the set ${name}. Its members stay installed.`),
    ),
  );
}

async function apply(paths: string[], options: ApplyOptions): Promise<void> {
  const { dryRun, prune, json } = options;
  const gathering = (await Gathering.of(paths)).fill(options.set);
  const name = options.name ?? defaultName(paths[0]!, prune);
  const unread = [...gathering.diagnostics, ...(gathering.imported?.diagnostics ?? [])];
  await withSession('passive', async ({ client }) => {
    const { definitions, packs } = gathering;
    const request = { definitions, packs, prune, source: sourceOfSet(paths[0]!), isNamed: options.name !== undefined };
    const misnamed = misnamedFiles(paths);
    const mayLose = prune && misnamed.length > 0 && !hasErrors({ diagnostics: unread });
    const changes = mayLose ? (await client.sets.plan(name, request)).changes : [];
    unread.push(...misnamed.map((file) => remarkOn(file, changes)));
    // What could not be read would look as if it had been deleted.
    const plan: SetPlan = hasErrors({ diagnostics: unread })
      ? { changes: [], drift: [], kept: [], diagnostics: [] }
      : await client.sets[dryRun ? 'plan' : 'apply'](name, request);
    plan.diagnostics = [...unread, ...gathering.warnings, ...plan.diagnostics.map((it) => gathering.located(it))];
    if (hasErrors(plan)) process.exitCode = 2;
    if (json) printJson(plan);
    else printPlan(name, plan, dryRun);
  });
}

function defaultName(path: string, prune: boolean | undefined): string {
  if (statSync(path).isDirectory()) return basename(resolve(path));
  const name = basename(dirname(resolve(path)));
  if (!prune) return name;
  const cause = `${path} is one file, so --prune would remove the rest of the set ${name}.`;
  throw new PackrunError('invalid', `${cause} Give its folder, or name the set with --name.`);
}

function driftLines(drift: Drift[]): string[] {
  const lines = drift.map(({ kind, name, change, by, at }) =>
    printable(`  ${kind} ${name}: ${change}${by === undefined ? '' : ` by ${by} at ${at}`}`),
  );
  return lines.length > 0 ? ['Changed by hand since the last apply:', ...lines] : [];
}

function printPlan(set: string, plan: SetPlan, dryRun: boolean | undefined): void {
  const { changes, drift, kept, diagnostics } = plan;
  for (const text of formatDiagnostics(diagnostics, readText)) print(printable(text));
  if (hasErrors(plan)) return print(printable(`Changed nothing in the set ${set}, because of these errors.`));
  for (const line of driftLines(drift)) print(line);
  for (const { action, kind, name, diff, note } of changes) {
    print(printable(`${action} ${kind} ${name}${note ? `\n    ${note}` : ''}`));
    if (diff) print(differenceText(diff, '    '));
  }
  for (const { kind, name, reason } of kept)
    print(printable(`keep ${kind} ${name}\n    It is no longer in the files. ${reason}`));

  const counts = CHANGE_ACTIONS.flatMap((action) => {
    const count = changes.filter((change) => change.action === action).length;
    return count === 0 ? [] : dryRun ? `${count} to ${action}` : `${count} ${action}d`;
  }).join(', ');
  if (!counts) print(printable(`No changes in the set ${set}.`));
  else
    print(
      printable(
        dryRun ? `Plan for the set ${set}: ${counts}. Nothing was changed.` : `Applied the set ${set}: ${counts}.`,
      ),
    );
}
