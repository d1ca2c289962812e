import type { Run, Waiting } from '../../client/client.ts';
import type { Driver } from '../../driver/driver.ts';
import type { RunAddress } from '../../driver/records.ts';
import type { RunSummary } from '../../driver/run-summary.ts';
import { presentRun } from './presentation.ts';

const FIRST_POLL_MS = 50;
const SLOWEST_POLL_MS = 500;

/** Gives the run that `begin` gives, once it has ended or the time is up. */
export async function awaitEnd(
  driver: Driver,
  address: RunAddress,
  { waitSeconds = 0, signal }: Waiting,
  begin: () => Promise<RunSummary>,
): Promise<Run> {
  if (waitSeconds <= 0) return presentRun(await begin());
  const { clock } = driver.context;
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
    for (
      let pause = FIRST_POLL_MS;
      !ended && !latest.meta.outcome && !isOver();
      pause = Math.min(1.5 * pause, SLOWEST_POLL_MS)
    ) {
      await new Promise<void>((resolve) => {
        const cancel = clock.after(Math.min(pause, deadline - clock.monotonic()), resolve);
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
