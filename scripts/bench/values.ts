import { join } from 'node:path';
import type { Json, JsonObject } from '../../runtime/base/json.ts';
import { packagePath } from '../../runtime/base/locations.ts';
import { remoteClient } from '../../runtime/client/remote.ts';
import { branch, sequence, task } from '../../test/cloud/workloads.ts';
import { startServer } from '../../test/harness/back-ends.ts';
import { highestPeakMegabytes, tellingPeaks } from '../../test/harness/peak-memory.ts';
import { cli, scratchFolder } from '../../test/harness/support.ts';
import { bytesIn } from './disk.ts';
import { figure, printTable } from './figures.ts';

const ITERATIONS = 200;
const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);
const TEXT = 'x'.repeat(5_000_000);
const ROWS = upTo(45_000).map((id) => ({ id, name: `host-${id}`, note: 'y'.repeat(70) }));

/** Through `packrun run` on a new data folder. The pack is built first, since that takes memory too. */
async function fanOut(title: string, large: Json, ...iteration: JsonObject[]): Promise<string[]> {
  const map = {
    Type: 'Map',
    ItemsPath: '$.items',
    ItemSelector: { 'large.$': '$.large', 'item.$': '$$.Map.Item.Value' },
    ItemProcessor: branch('Each', ...iteration),
  };
  const cwd = scratchFolder({
    'wide.asl.json': JSON.stringify(sequence(map)),
    'input.json': JSON.stringify({ large, items: upTo(ITERATIONS) }),
  });
  const home = join(cwd, 'home');
  await cli(['install', packagePath('scripts', 'bench', 'pack')], { home });
  const [bytesBefore, startedAt] = [bytesIn(home), performance.now()];
  const ran = await cli(['run', 'wide.asl.json', '--input', '@input.json'], { cwd, home, env: tellingPeaks() });
  const seconds = (performance.now() - startedAt) / 1000;
  if (ran.code !== 0 || (JSON.parse(ran.stdout) as Json[]).length !== ITERATIONS) throw new Error(ran.stderr);
  return [title, ...[highestPeakMegabytes(ran.stderr), (bytesIn(home) - bytesBefore) / 1e6, seconds].map(figure)];
}

/** What a run stores that is sent this many signals of 1 KB, and then consumes them. */
async function bytesOfSignals(count: number): Promise<number> {
  const signal = (name: string, Next: string) => ({ Type: 'Task', Resource: `packrun:signal:${name}`, Next });
  const States = {
    Gate: signal('go', 'Take'),
    Take: signal('item', 'More'),
    More: { Type: 'Choice', Choices: [{ Variable: '$.isLast', BooleanEquals: true, Next: 'Done' }], Default: 'Work' },
    Work: task('AddOne', { Parameters: { n: 0 }, Next: 'Take' }),
    Done: { Type: 'Succeed' },
  };
  const home = scratchFolder();
  await cli(['install', packagePath('scripts', 'bench', 'pack')], { home });
  const bytesBefore = bytesIn(home);
  const server = await startServer({ home });
  try {
    const client = remoteClient(server.url, server.token);
    const { runId } = await client.start({ file: 'mail.asl.json', text: JSON.stringify({ StartAt: 'Gate', States }) });
    for (const index of upTo(count)) {
      await client.signal(runId, 'item', { text: `${index} `.padEnd(1000, 'z'), isLast: index === count - 1 });
    }
    await client.signal(runId, 'go');
    const { status } = await client.getRun(runId, { waitSeconds: 600 });
    if (status !== 'succeeded') throw new Error(`The run of ${count} signals is ${status}.`);
  } finally {
    await server.stop();
  }
  return bytesIn(home) - bytesBefore;
}

export async function measureValues(): Promise<void> {
  const weigh = (ms: number) => task('Weigh', { Parameters: { 'large.$': '$.large', ms } });
  const waits: JsonObject[] = [
    { Type: 'Wait', Seconds: 1 },
    { Type: 'Pass', InputPath: '$.item' },
  ];
  printTable(`5 MB that a Map passes to ${ITERATIONS} iterations at once`, [
    ['', 'peak MB', 'MB on disk', 's'],
    await fanOut('A text, and each waits', TEXT, ...waits),
    await fanOut('A text, to a quick action', TEXT, weigh(0)),
    await fanOut('A text, to an action of 1 s', TEXT, weigh(1000)),
    await fanOut('45,000 objects, and each waits', ROWS, ...waits),
    await fanOut('45,000 objects, to a quick action', ROWS, weigh(0)),
  ]);

  const [few, many] = [await bytesOfSignals(500), await bytesOfSignals(5000)];
  printTable('Signals of 1 KB that are buffered, and then consumed with a step each', [
    ['MB for 500', 'MB for 5,000', 'ratio'],
    [figure(few / 1e6), figure(many / 1e6), `${figure(many / few)}×`],
  ]);
}
