import { backOffMs, type BackOff } from '../../base/back-off.ts';
import type { RunAddress } from '../../driver/records.ts';
import type { RunSummary } from '../../driver/run-summary.ts';
import type { Needs } from '../common/context.ts';
import type { Run, Waiting } from './client.ts';
import { presentRun } from './presentation.ts';

const POLLS: BackOff = { firstMs: 50, longestMs: 500, factor: 1.5 };

/** Gives the run that `begin` gives, once it has ended or the time is up. */
export async function awaitEnd(
  { driver, clock }: Needs<'driver' | 'clock'>,
  address: RunAddress,
  { waitSeconds = 0, signal }: Waiting,
  begin: () => Promise<RunSummary>,
): Promise<Run> {
  if (waitSeconds <= 0) return presentRun(await begin());
  const deadline = clock.monotonic() + waitSeconds * 1000;
  let ended: RunSummary | undefined;
  let wake = () => {};
  const interrupt = () => wake();
  const unwatch = driver.watch(address, (summary) => {
    ended = summary;
    wake();
  });
  signal?.addEventListener('abort', interrupt);
  const isOver = () => clock.monotonic() >= deadline || signal?.aborted;

  try {
    let latest = await begin();
    for (let polls = 0; !ended && !latest.meta.outcome && !isOver(); polls++) {
      await new Promise<void>((resolve) => {
        const cancel = clock.after(Math.min(backOffMs(POLLS, polls), deadline - clock.monotonic()), resolve);
        wake = () => (cancel(), resolve());
      });
      // While this process drives the run, it hears of the end without reading.
      if (!ended && (isOver() || !driver.isDriving(address))) latest = (await driver.read(address)) ?? latest;
    }
    return presentRun(ended ?? latest);
  } finally {
    unwatch();
    signal?.removeEventListener('abort', interrupt);
  }
}
