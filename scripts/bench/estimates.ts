import { randomBytes } from 'node:crypto';
import { closeSync, fsyncSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { RUNS_TO_LEARN } from '../../runtime/features/statistics/adaptive.ts';
import { estimateFrom, mean } from '../../runtime/features/statistics/estimates.ts';
import { openRuntime } from '../../runtime/index.ts';
import { scratchFolder } from '../../test/harness/support.ts';
import { Dice } from '../../test/simulation/dice.ts';
import { figure, printTable } from './figures.ts';

const ACTION = 'ChecksumFile';
const MB = 1_000_000;

/** Each run has a file of its own size, and is forecast before it starts: no estimate has seen the run that scores it. */
export async function measureEstimates(largestMb = 200, scoredRuns = 40): Promise<void> {
  const runtime = await openRuntime({ home: scratchFolder() });
  const [dice, file, chunk] = [new Dice(1), join(scratchFolder(), 'input'), randomBytes(MB)];
  const runtimes: number[] = [];
  const scored: { ms: number; adaptive: number; average: number; isInside: boolean }[] = [];
  try {
    await runtime.objects.put({ object: { kind: 'settings', name: ACTION, estimate: { method: 'adaptive' } } });
    while (scored.length < scoredRuns) {
      const descriptor = openSync(file, 'w');
      for (let left = dice.between(1, largestMb); left > 0; left--) writeSync(descriptor, chunk);
      // Or the run's first commit would wait for the disk to take this file.
      fsyncSync(descriptor);
      closeSync(descriptor);

      const {
        ms: adaptive,
        lowMs = NaN,
        highMs = NaN,
      } = await runtime.estimates.forecast({ target: ACTION, input: { file } });
      const run = await runtime.start(ACTION, { file }, { waitSeconds: 600 });
      if (run.status !== 'succeeded') throw new Error(`${ACTION} did not succeed: ${run.error?.message}`);
      const ms = Date.parse(run.endedAt!) - Date.parse(run.startedAt);
      if (runtimes.length >= RUNS_TO_LEARN) {
        scored.push({ ms, adaptive, average: estimateFrom(runtimes)!.ms, isInside: ms >= lowMs && ms <= highMs });
      }
      runtimes.push(ms);
    }
  } finally {
    await runtime.close();
  }

  const errorOf = (method: 'adaptive' | 'average') => mean(scored.map((run) => Math.abs(run[method] - run.ms)));
  printTable(
    `Estimates of ${ACTION} for 1 to ${largestMb} MB, on the ${scoredRuns} runs after the first ${RUNS_TO_LEARN}`,
    [
      ['mean runtime, ms', figure(mean(scored.map(({ ms }) => ms)))],
      ['mean absolute error of average, ms', figure(errorOf('average'))],
      ['mean absolute error of adaptive, ms', figure(errorOf('adaptive'))],
      ['adaptive against average', `${figure(errorOf('adaptive') / errorOf('average'))}×`],
      ['runs inside the interval', `${scored.filter(({ isInside }) => isInside).length} of ${scoredRuns}`],
    ],
  );
}
