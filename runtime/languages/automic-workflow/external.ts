import { setTimer } from '../../commands/basic.ts';
import { describeTarget, readRun, type RunFacts, type TargetFacts } from '../../commands/runs.ts';
import { ScriptError } from '../script/errors.ts';
import { RECHECK_MS, react, start, type Life, type Verdict } from './life.ts';
import type { External } from './program.ts';
import { STATUS, hasStatus, statusOfRun } from './statuses.ts';

const MINUTE_MS = 60_000;

type Watch = { name: string; since: number; nextAt?: number; isLate?: boolean };

function startWatch({ machine }: Life, target: string): Watch {
  const found = machine.ask<TargetFacts | null>(describeTarget({ target }));
  if (!found) throw new ScriptError(`There is no object ${target} to wait for. Install it.`);
  return { name: found.name, since: machine.turn.now };
}

/** The work of a task that waits for the newest run of another object. */
export function awaitExternal(life: Life, external: External): Verdict | undefined {
  const { machine, task, state } = life;
  const { object, status = 'ANY_OK', withinMinutes = 0, timeoutMinutes = Infinity } = external;
  if (machine.memo() === undefined) machine.checkpoint(startWatch(life, object));
  const watch = machine.memo<Watch>()!;
  const { name, since, nextAt, isLate } = watch;
  const deadline = since + timeoutMinutes * MINUTE_MS;

  if (isLate) {
    start(machine, task.elseStart);
    const reason = `${name} has not ended as ${status} within ${timeoutMinutes} minutes.`;
    const verdict = react(life, task.else ?? 'abort', reason, STATUS.late);
    if (!verdict) state.result = STATUS.ok;
    return verdict;
  }
  if (nextAt !== undefined) machine.ask(setTimer(nextAt));
  const run = machine.ask<RunFacts | null>(readRun({ name, which: 'latest' }));
  const isRecent = (run?.endedAt ?? -Infinity) >= machine.turn.run.startedAt - withinMinutes * MINUTE_MS;
  if (run && isRecent && hasStatus(statusOfRun(run), status)) return void (state.result = STATUS.ok);

  const { now } = machine.turn;
  if (nextAt === undefined) machine.print(`${task.name} waits for ${name} to end as ${status}.`);
  machine.checkpoint({ ...watch, nextAt: Math.min(now + RECHECK_MS, deadline), isLate: now >= deadline });
  return awaitExternal(life, external);
}
