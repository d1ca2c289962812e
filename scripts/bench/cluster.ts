import { packagePath } from '../../runtime/base/locations.ts';
import { sequence, task } from '../../test/cloud/workloads.ts';
import { Cluster, installOn } from '../../test/harness/cluster.ts';
import { startPostgres } from '../../test/harness/postgres.ts';
import { figure, median, printTable, spread } from './figures.ts';

const WORKERS = 8;
const STEP_MS = 200;
const STEPS = 720;
const ROUNDS = 3;

const pause = task('Pause', { Parameters: { ms: STEP_MS }, ResultPath: null });
const each = (state: object) => ({
  Type: 'Map',
  ItemProcessor: { StartAt: 'One', States: { One: { ...state, End: true } } },
});
const DEFINITIONS = {
  three: sequence(pause, pause, pause),
  iterations: sequence(each(pause)),
  children: sequence(each({ Type: 'Task', Resource: 'packrun:run:three' })),
};
const list = (length: number) => Array.from({ length }, () => ({}));

/** Each is a target, and the input of each of its runs. */
const WORKLOADS = [
  [`${STEPS / 3} runs of three steps`, 'three', list(STEPS / 3)],
  [`One Map of ${STEPS} iterations`, 'iterations', [list(STEPS)]],
  [`One Map of ${STEPS / 3} children`, 'children', [list(STEPS / 3)]],
] as const;

/** All runs are started on the first server, so the others get only what it hands them. */
async function stepsPerSecond(url: string, servers: number): Promise<number[][]> {
  const cluster = new Cluster(url, { PACKRUN_WORKERS: String(WORKERS) });
  try {
    await Promise.all(Array.from({ length: servers }, () => cluster.add({ isDirect: true })));
    const { client } = cluster.nodes[0]!;
    await installOn(client, [packagePath('scripts/bench/pack')], DEFINITIONS);
    const results = WORKLOADS.map((): number[] => []);
    for (let round = 0; round < ROUNDS; round++) {
      for (const [row, [, target, inputs]] of WORKLOADS.entries()) {
        const start = performance.now();
        const runs = await Promise.all(inputs.map((input) => client.start(target, input)));
        for (const { runId } of runs) {
          const { status } = await client.getRun(runId, { waitSeconds: 600 });
          if (status !== 'succeeded') throw new Error(`A run is ${status}.`);
        }
        results[row]!.push((1000 * STEPS) / (performance.now() - start));
      }
    }
    return results;
  } finally {
    await cluster.killAll();
  }
}

export async function compareServers(): Promise<void> {
  const postgres = await startPostgres();
  if (!postgres) return console.log('Several servers are skipped: they need the Debian package postgresql.');
  try {
    const one = await stepsPerSecond(postgres.url, 1);
    const three = await stepsPerSecond(postgres.url, 3);
    printTable(`Steps of ${STEP_MS} ms a second, with ${WORKERS} workers to a server: the median of ${ROUNDS} rounds`, [
      ['', 'one server', 'three servers', ''],
      ...WORKLOADS.map(([title], row) => {
        return [title, spread(one[row]!), spread(three[row]!), `${figure(median(three[row]!) / median(one[row]!))}×`];
      }),
    ]);
  } finally {
    await postgres.stop();
  }
}
