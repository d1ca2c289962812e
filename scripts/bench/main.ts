import { cpus } from 'node:os';
import { Argument, Command } from 'commander';
import { packagePath } from '../../runtime/base/locations.ts';
import { loadPack } from '../../runtime/packs/load.ts';
import { scratchFolder } from '../../test/harness/support.ts';
import { measureAgents, measureIdleAgent } from './agents.ts';
import { measureApply } from './apply.ts';
import { measureAuthoring, type Timing } from './authoring.ts';
import { measureBacklog } from './backlog.ts';
import { measureBusy } from './busy.ts';
import { compareServers } from './cluster.ts';
import { measureConsole } from './console.ts';
import { measureDev } from './dev.ts';
import { measureEstimates } from './estimates.ts';
import { figure, printTable } from './figures.ts';
import { measureGrowth } from './growth.ts';
import { measureImport } from './import.ts';
import { measureListing } from './listing.ts';
import { measureLargeFile, measureOpenApi } from './packs.ts';
import { measureResume } from './resume.ts';
import { measureRows } from './rows.ts';
import { compareLanguages, measureSize, measureWaiting } from './scale.ts';
import { measureScripts } from './script.ts';
import { compareCode, compareOnPostgres, compareSlowSteps, compareSpeed } from './speed.ts';
import { measureValues } from './values.ts';

function printAuthoring(): void {
  const { bareNode, shippedAction, projectAction, coldBuild } = measureAuthoring();
  const ms = ({ medianMs, minMs, maxMs }: Timing) => `${figure(medianMs)} (${figure(minMs)} to ${figure(maxMs)})`;
  const beside = (timing: Timing) => [ms(timing), `${figure(timing.medianMs / bareNode.medianMs)}×`];
  printTable('Starting', [
    ['', 'ms', 'against node -e 0'],
    ['node -e 0', ms(bareNode)],
    ['packrun -r, a shipped action', ...beside(shippedAction)],
    ['packrun -r, in a project of 50 actions', ...beside(projectAction)],
    ['Building those 50 with an empty cache', ms(coldBuild)],
  ]);
}

const PARTS: Record<string, (withPeers: boolean) => void | Promise<void>> = {
  start: printAuthoring,
  dev: () => measureDev(),
  speed: compareSpeed,
  slow: compareSlowSteps,
  typescript: compareCode,
  postgres: compareOnPostgres,
  servers: compareServers,
  resume: measureResume,
  backlog: measureBacklog,
  listing: measureListing,
  size: measureSize,
  values: measureValues,
  rows: measureRows,
  growth: measureGrowth,
  bpmn: compareLanguages,
  waiting: measureWaiting,
  busy: measureBusy,
  agents: () => measureAgents(),
  'idle-agent': () => measureIdleAgent(),
  estimates: () => measureEstimates(),
  openapi: measureOpenApi,
  'large-file': measureLargeFile,
  script: () => measureScripts(),
  console: measureConsole,
  apply: () => measureApply(),
  import: () => measureImport(),
};

const program = new Command('npm run bench --')
  .addArgument(new Argument('[part...]', 'what to measure; by default, all').choices(Object.keys(PARTS)))
  .option('--no-peers', 'measure packrun alone')
  .parse();

process.env.PACKRUN_HOME = scratchFolder();
for (const pack of ['pack', 'shared-pack']) await loadPack(packagePath('scripts', 'bench', pack));
console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}`);
for (const part of program.args.length > 0 ? program.args : Object.keys(PARTS)) {
  await PARTS[part]?.(program.opts<{ peers: boolean }>().peers);
}
