import { execFileSync } from 'node:child_process';
import { closeSync, existsSync, fdatasyncSync, fsyncSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { newDeployment, startPostgres } from '../../test/harness/postgres.ts';
import { scratchFolder } from '../../test/harness/support.ts';
import { EngineProcess, enginePath } from './engine-process.ts';
import { figure, median, printTable, spread } from './figures.ts';

const ROUNDS = 7;

interface Workload {
  title: string;
  isLessBetter?: boolean;
  measure(engine: EngineProcess, name: string): Promise<number>;
}

const WORKLOADS: Workload[] = [
  { title: 'One run of 1,000 steps, steps/s', measure: (it) => it.ask('stepsPerSecond', 1, 1000) },
  { title: '100 runs of 10 steps at once, steps/s', measure: (it) => it.ask('stepsPerSecond', 100, 10) },
  { title: '200 runs of 10 steps at once, steps/s', measure: (it) => it.ask('stepsPerSecond', 200, 10) },
  {
    title: 'A run of 3 steps, median ms',
    isLessBetter: true,
    measure: async (it) => median(await it.ask<number[]>('latenciesMs', 100, 3)),
  },
];

const SLOW: Workload[] = [
  {
    title: '1,000 runs of three 200 ms steps at once, steps/s',
    measure: (it) => it.ask('slowStepsPerSecond', 1000, 3),
  },
];

/** The peers' only form is code. */
const inCode = (runs: number, steps: number) => (engine: EngineProcess, name: string) =>
  engine.ask<number>(name === 'packrun' ? 'codeStepsPerSecond' : 'stepsPerSecond', runs, steps);

const CODE: Workload[] = [
  {
    title: 'One run of 1,000 steps in the States Language, steps/s',
    measure: (it) => it.ask('stepsPerSecond', 1, 1000),
  },
  { title: 'One run of 1,000 steps in TypeScript, steps/s', measure: inCode(1, 1000) },
  { title: '200 runs of 10 steps at once in TypeScript, steps/s', measure: inCode(200, 10) },
];

export async function compareCode(withPeers: boolean): Promise<void> {
  const { results, peaks } = await compare(CODE, withPeers);
  const [states = 0, code = 0] = results.map(([ours]) => median(ours!));
  console.log(`  A step in TypeScript takes ${figure(states / code)}× as long. Peak memory: ${peaks.join(', ')}.`);
}

export async function compareSpeed(withPeers: boolean): Promise<void> {
  const syncRates: number[] = [];
  const { results } = await compare(WORKLOADS, withPeers, () => syncRates.push(syncsPerSecond()));
  const share = (100 * median(results[0]![0]!)) / median(syncRates);
  console.log(`  The disk syncs ${spread(syncRates)} times a second. One run reaches ${figure(share)}% of that.`);
}

/** Both have their tables in one database. */
export async function compareOnPostgres(withPeers: boolean): Promise<void> {
  await compare(WORKLOADS, withPeers, undefined, true);
}

export async function compareSlowSteps(withPeers: boolean): Promise<void> {
  console.log(`  Peak memory: ${(await compare(SLOW, withPeers)).peaks.join(', ')}.`);
}

/** packrun beside its peers. They take turns in each round, and a first round warms them up. */
async function compare(workloads: Workload[], withPeers: boolean, beforeRound?: () => void, isOnPostgres = false) {
  const engines = new Map<string, EngineProcess>();
  // All run on the Node that openworkflow needs.
  const execPath = withPeers ? installPeers() : process.execPath;
  const enter = async (name: string, argument: string, env = process.env) =>
    engines.set(
      name,
      await EngineProcess.start(enginePath(`${name.toLowerCase()}.mjs`), [argument], { execPath, env }),
    );
  const postgres = withPeers || isOnPostgres ? await startPostgres() : undefined;
  try {
    if (isOnPostgres && !postgres) throw new Error('This needs the Debian package postgresql.');
    await enter('packrun', scratchFolder(), { ...process.env, ...(isOnPostgres && newDeployment(postgres!.url).env) });
    if (withPeers && !isOnPostgres) await enter('openworkflow', scratchFolder());
    if (postgres && withPeers) await enter('DBOS', postgres.url);
    else if (withPeers) console.log('DBOS is skipped: it needs the Debian package postgresql.');

    const results = workloads.map(() => [...engines].map((): number[] => []));
    for (let round = 0; round <= ROUNDS; round++) {
      beforeRound?.();
      for (const [row, workload] of workloads.entries()) {
        for (const [column, [name, engine]] of [...engines].entries()) {
          const value = await workload.measure(engine, name);
          if (round > 0) results[row]![column]!.push(value);
        }
      }
    }

    const version = execFileSync(execPath, ['--version'], { encoding: 'utf8' }).trim();
    printTable(
      `Speed on ${isOnPostgres ? 'PostgreSQL and ' : ''}Node ${version}: the median of ${ROUNDS} rounds, and their range`,
      [
        ['', ...engines.keys(), withPeers ? 'against the faster peer' : ''],
        ...workloads.map((workload, row) => [
          workload.title,
          ...results[row]!.map(spread),
          ratio(workload, results[row]!),
        ]),
      ],
    );
    return { results, peaks: [...engines].map(([name, engine]) => `${name} ${figure(engine.peakMegabytes())} MB`) };
  } finally {
    await Promise.all([...engines.values()].map((engine) => engine.stop()));
    await postgres?.stop();
  }
}

function ratio({ isLessBetter }: Workload, results: number[][]): string {
  const [ours = 0, ...peers] = results.map(median);
  return peers.length > 0 ? `${figure(ours / (isLessBetter ? Math.min(...peers) : Math.max(...peers)))}×` : '';
}

function installPeers(): string {
  const node = enginePath('node_modules', 'node', 'bin', 'node');
  if (!existsSync(node))
    execFileSync('npm', ['ci', '--no-audit', '--no-fund'], { cwd: enginePath(), stdio: 'inherit' });
  return node;
}

/** The most that any store could commit: one page, written over a file that has its blocks already. */
function syncsPerSecond(): number {
  const page = Buffer.alloc(4096, 1);
  const pages = 1000;
  const file = openSync(join(scratchFolder(), 'syncs'), 'w');
  for (let index = 0; index < pages; index++) writeSync(file, page);
  fsyncSync(file);
  const start = performance.now();
  for (let index = 0; index < pages; index++) {
    writeSync(file, page, 0, page.length, index * page.length);
    fdatasyncSync(file);
  }
  const ms = performance.now() - start;
  closeSync(file);
  return (1000 * pages) / ms;
}
