import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { automicArchive } from '../../runtime/automic/export/index.ts';
import type { CheckReport } from '../../runtime/features/definitions/client.ts';
import { shippedPacks } from '../../runtime/packs/load.ts';
import { highestPeakMegabytes, tellingPeaks } from '../../test/harness/peak-memory.ts';
import { cli, scratchFolder } from '../../test/harness/support.ts';
import { figure, printTable, spread } from './figures.ts';

/** A workflow, two jobs and a prompt set. */
const OBJECTS_PER_ACTION = 4;

/** One XML file with as many copies of the `hello` action as it takes. */
function exportOf(count: number): Uint8Array {
  const pack = shippedPacks().find(({ manifest }) => manifest.name === 'hello')!;
  const actions = Array.from({ length: count / OBJECTS_PER_ACTION }, (_, index) => ({
    ...pack.manifest.actions[0]!,
    name: `ACTION_${index}`,
  }));
  return unzipSync(automicArchive({ ...pack, manifest: { ...pack.manifest, actions } }).bytes)['CONTENT.xml']!;
}

/** A whole `packrun install` into an empty data folder. */
export async function measureImport({ objects = 10_000, repeats = 3 } = {}): Promise<void> {
  const cwd = scratchFolder();
  const xml = exportOf(objects);
  writeFileSync(join(cwd, 'export.xml'), xml);
  const [seconds, megabytes]: [number[], number[]] = [[], []];
  for (let repeat = 0; repeat < repeats; repeat++) {
    const start = performance.now();
    const { code, stdout, stderr } = await cli(['install', 'export.xml', '--json'], { cwd, env: tellingPeaks() });
    seconds.push((performance.now() - start) / 1000);
    if (code !== 0 || (JSON.parse(stdout) as CheckReport).objects.length < objects)
      throw new Error(`A wrong install: ${stderr}`);
    megabytes.push(highestPeakMegabytes(stderr));
  }
  printTable(`Installing an Automic export of ${figure(objects)} objects, ${figure(xml.length / 2 ** 20)} MB`, [
    ['Seconds', spread(seconds)],
    ['Peak memory, MB', spread(megabytes)],
  ]);
}
