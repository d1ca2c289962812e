// Installs the Automic exports of each repository in a folder, as `packrun install` does, into a data folder of its own.
import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Command } from 'commander';
import { assess, installedOf, type Assessment } from '../../runtime/automic/report/index.ts';
import { formatDiagnostic } from '../../runtime/base/diagnostics.ts';
import { Gathering } from '../../runtime/cli/commands/gather.ts';
import { openEmbedded } from '../../runtime/compose/embedded/open.ts';
import { scratchFolder } from '../../test/harness/support.ts';
import { printTable } from '../bench/figures.ts';

const LEAST_SUPPORTED = 0.9;

async function install(folder: string): Promise<Assessment> {
  process.env.PACKRUN_HOME = scratchFolder();
  const gathering = await Gathering.of([folder]);
  const { imported, diagnostics } = gathering;
  if (!imported || diagnostics.length > 0)
    throw new Error(diagnostics.map((it) => formatDiagnostic(it)).join('\n') || 'It has no export.');
  const embedded = await openEmbedded({});
  try {
    const client = embedded.engine.client();
    const installed = await installedOf(imported, client);
    return assess(imported, await client.install({ definitions: imported.files }), installed);
  } finally {
    await embedded.close();
  }
}

const program = new Command('npm run conformance:automic --')
  .argument('<folder>', 'holds a checkout of each repository')
  .parse();
const root = resolve(program.args[0]!);
const rows = [['Repository', 'Objects', 'Supported', 'With all dependencies']];
const totals = { objects: 0, supported: 0, ready: 0, withoutStandIn: 0, failures: 0 };
const causes = new Map<string, number>();

for (const { name } of readdirSync(root, { withFileTypes: true }).filter((it) => it.isDirectory())) {
  try {
    const assessment = await install(join(root, name));
    const { verdicts, report } = assessment;
    const errors = report.diagnostics.filter(({ severity }) => severity === 'error');
    for (const error of errors) console.log(formatDiagnostic(error));
    const ready = verdicts.filter(({ state }) => state === 'ready');
    const supported = ready.length + verdicts.filter(({ state }) => state === 'blocked').length;
    rows.push([name, ...[verdicts.length, supported, ready.length].map(String)]);
    totals.objects += verdicts.length;
    totals.supported += supported;
    totals.ready += ready.length;
    totals.withoutStandIn += ready.filter(({ usesStandIn }) => !usesStandIn).length;
    totals.failures += Number(errors.length > 0);
    for (const { text, blocked } of assessment.causes) causes.set(text, (causes.get(text) ?? 0) + blocked.length);
  } catch (error) {
    console.log(`${name} could not be imported:`, error);
    totals.failures++;
  }
}

const share = (count: number) => `${count} (${((100 * count) / totals.objects).toFixed(1)}%)`;
const ranked = [...causes].sort(([, a], [, b]) => b - a).slice(0, 25);
printTable('Repositories', rows);
printTable('The causes that block most', [
  ['Objects', 'Cause'],
  ...ranked.map(([text, count]) => [String(count), text]),
]);
printTable('In all', [
  ['Objects', `${totals.objects}, in ${rows.length - 1} repositories`],
  ['With no unsupported part', share(totals.supported)],
  ['And nothing that they depend on is missing or unsupported', share(totals.ready)],
  ['Of those, without the stand-in for the shared pack', share(totals.withoutStandIn)],
  ['Repositories with an error or a crash', String(totals.failures)],
]);
if (totals.failures > 0 || !(totals.supported >= LEAST_SUPPORTED * totals.objects)) process.exitCode = 1;
