import { sleep, systemClock } from '../../base/clock.ts';
import { historyPages } from '../../client/paging.ts';
import type { Run } from '../../features/runs/client.ts';
import { limitHeapGrowth } from '../heap.ts';
import {
  coloured,
  detailLines,
  duration,
  errorSite,
  errorText,
  note,
  print,
  printable,
  printJson,
  took,
} from './printing.ts';
import { Progress } from './progress.ts';
import type { Session } from './session.ts';
import { taskAttendant } from './tasks/terminal.ts';

/** Shows a run's progress until it has ended, packrun cannot go on with it, or the user interrupts. */
export async function follow({ client, isRemote, interrupted }: Session, started: Run): Promise<Run> {
  const { runId } = started;
  const progress = new Progress(note);
  const over = new AbortController();
  interrupted.addEventListener('abort', () => over.abort());
  if (interrupted.aborted) over.abort();
  const attendTasks = taskAttendant(client, runId, over.signal);
  let cursor: string | undefined = '0-0';

  async function showNews(): Promise<void> {
    let mayBeStuck = false;
    for await (const page of historyPages(client, runId, { cursor, brief: true, raised: true })) {
      await progress.addAll(client, runId, page.items);
      mayBeStuck ||= page.items.some((event) => event.type === 'run.suspended' && event.detail);
      cursor = page.cursor;
    }
    progress.flush();
    if (mayBeStuck && (await client.getRun(runId)).error) over.abort();
  }

  async function showExpectedEnd(): Promise<void> {
    const { expectedEndAt = '' } = await client.getRun(runId);
    const leftMs = Date.parse(expectedEndAt) - Date.now();
    if (leftMs > 0 && !over.signal.aborted)
      note(coloured('dim', `  expected to end in ${duration(leftMs)}, at ${expectedEndAt}`));
  }

  async function keepShowing(): Promise<void> {
    // A run that is over at once needs no forecast.
    let isExpecting = false;
    for (let quiet = 0; ; quiet++) {
      const before = cursor;
      await sleep(systemClock, Math.min((isRemote ? 400 : 150) + 20 * quiet, 2000), over.signal);
      if (over.signal.aborted) return;
      // Progress is a courtesy: the wait itself tells of a fault that lasts.
      await showNews().catch(() => undefined);
      // Only now, since a changed flag makes V8 refuse the cached code that a short run starts with.
      if (!isExpecting) limitHeapGrowth();
      if (!isExpecting) await showExpectedEnd().catch(() => undefined);
      isExpecting = true;
      // A task may be a child's or a job's, of which this run's history tells nothing.
      await attendTasks().catch(() => undefined);
      if (cursor !== before) quiet = 0;
    }
  }

  note(`${printable(started.name)} ${coloured('dim', `(run ${runId})`)}`);
  const showing = keepShowing();
  try {
    const run = started.endedAt ? started : await client.getRun(runId, { waitSeconds: Infinity, signal: over.signal });
    over.abort();
    await showing;
    await showNews();
    return run.endedAt ? run : await client.getRun(runId);
  } finally {
    over.abort();
  }
}

/** Waits for a run, and drives it unless a server does. Prints its result and sets the exit code. */
export async function seeThrough(session: Session, started: Run, json: boolean | undefined): Promise<void> {
  session.attend(started.runId);
  const run = await follow(session, started);
  const succeeded = run.status === 'succeeded' || run.status === 'skipped';
  if (succeeded) note(coloured('green', `${printable(run.name)} ${run.status} in ${took(run)}.`));
  else if (run.endedAt) noteFailure(run);
  else if (run.error)
    note(`The run is suspended, and has lost nothing. Once the cause is mended: packrun runs resume ${run.runId}`);
  else note(`Stopping once the steps under way have finished. To go on: packrun runs wait ${run.runId}`);
  warnOf(run);

  if (json) printJson(run);
  else if (succeeded) print(JSON.stringify(run.output, null, 2));
  process.exitCode = succeeded ? 0 : session.interrupted.aborted ? Number(session.interrupted.reason) : 1;
}

function noteFailure({ name, status, error }: Run): void {
  note(coloured('red', `${printable(name)} ${status.replace('_', ' ')}: ${errorText(error)}`));
  // The only step of an action's run has that run's name.
  if (error?.step !== undefined && (error.step !== name || error.item)) note(`  Step: ${errorSite(error)}`);
  for (const line of detailLines(error)) note(line);
}

function warnOf({ warning }: Run): void {
  if (warning) note(`Warning: ${printable(warning)}`);
}

/** What a command prints when it leaves a run to go on without it. */
export function printLeft({ isRemote }: Session, run: Run, json: boolean | undefined): void {
  warnOf(run);
  if (json) return printJson(run);
  print(run.runId);
  const isToBeDriven = !isRemote && (run.status === 'queued' || run.status === 'running');
  note(`${printable(run.name)}: ${run.status}.${isToBeDriven ? ` ${unlessDriven(run)}` : ''}`);
}

/** On a data folder, a run moves only while a process drives it. */
export async function howToDrive(session: Session, run: Run): Promise<string | undefined> {
  if (session.isRemote || run.endedAt || run.status === 'suspended') return undefined;
  if (!(await session.isAbandoned(run.runId))) return unlessDriven(run);
  return `The process that drove it has died. To go on: packrun runs wait ${run.runId}`;
}

const unlessDriven = ({ runId }: Run) => `Unless a server or a waiting command drives it: packrun runs wait ${runId}`;
