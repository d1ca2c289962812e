import { isDeepStrictEqual } from 'node:util';
import type { Json } from '../../runtime/base/json.ts';
import { startCloud } from '../../test/cloud/cloud.ts';
import { PROBE_PACK, branch, endOf, install, loop, sequence, startRun, task } from '../../test/cloud/workloads.ts';

// npm run cloud:limits [-- STEPS ITEMS]: the cases that are too large for the tests.

const [steps = 100_000, items = 10_000] = process.argv.slice(2).map(Number);
const counts = (from: number) => Array.from({ length: items }, (_, index) => ({ count: from + index }));

let driver = { invocations: 0, peakMb: 0 };
const cloud = await startCloud({
  stack: { packs: [PROBE_PACK] },
  onLog(name, text) {
    for (const line of text.split('\n'))
      if (line && !/"level":"INFO"|^{"_aws"/.test(line)) console.error(`${name}: ${line}`);
  },
  onInvocation({ name, peakMb }) {
    if (name.includes('Driver'))
      driver = { invocations: driver.invocations + 1, peakMb: Math.max(driver.peakMb, peakMb) };
  },
});
try {
  const wide = sequence({ Type: 'Map', ItemProcessor: branch('Item', task('Increment')) });
  const digest = task('Digest', { OutputPath: null });
  const heavy = sequence(task('Noise', { Parameters: { length: 5_000_000 }, ResultPath: '$.noise' }), {
    Type: 'Map',
    ItemsPath: '$.items',
    ItemSelector: { 'text.$': '$.noise.text' },
    ItemProcessor: branch('Item', digest),
  });
  await install(cloud, { long: loop(steps), wide, heavy });
  const empties = Array.from({ length: 200 }, () => ({}));
  await check('A Map that passes 5 MB to 200 steps', 'heavy', { items: empties }, empties);
  await check(`A Map of ${items} items`, 'wide', counts(0), counts(1));
  await check(`A run of ${steps} steps`, 'long', { count: 0 }, { count: steps });
} finally {
  await cloud.stop();
}

async function check(title: string, target: string, input: Json, expected: Json): Promise<void> {
  driver = { invocations: 0, peakMb: 0 };
  cloud.account.readMeter();
  const began = performance.now();
  const run = await endOf(cloud, (await startRun(cloud, target, input)).runId, 5000);
  await cloud.quiet();
  if (!isDeepStrictEqual(run.output, expected))
    throw new Error(`${title} went wrong: ${JSON.stringify(run).slice(0, 500)}`);
  const used = cloud.account.readMeter();
  console.log(
    `${title}: right, in ${Math.round((performance.now() - began) / 1000)} s. ` +
      `${used.get('writeUnits')} write units, ${used.get('lambdaRequests')} invocations, ` +
      `${driver.invocations} of them of the driver, which used at most ${Math.round(driver.peakMb)} MB.`,
  );
}
