import { isRefusal, PackrunError } from '../../base/errors.ts';
import { ACTION_PREFIX } from '../../commands/basic.ts';
import { parseTime } from '../common/time-index.ts';
import { localTimeOf } from '../common/time-zones.ts';
import { installedIn } from '../definitions/check-context.ts';
import type { CheckContext } from '../objects/kind.ts';
import type { ListedSchedule, SchedulesClient } from './client.ts';
import type { SchedulesContext } from './context.ts';
import { forecastSchedules } from './forecast.ts';
import { placeOfSchedule } from './keys.ts';
import { runNow, startBackfill } from './on-request.ts';
import { recentWith, type ScheduleState } from './state.ts';
import { timetableOf, type Schedule, type ScheduleSpec } from './timetable.ts';

const MOST_TIMES = 1000;

export function scheduleService(context: SchedulesContext): SchedulesClient {
  const { namespace, declared, ledger, driver, clock } = context;

  async function next(schedule: ScheduleSpec, count: number, after: number): Promise<string[]> {
    const timetable = await timetableOf(context, schedule);
    const times: string[] = [];
    for (
      let time: number | undefined = after;
      times.length < count && (time = timetable.startAfter(time)) !== undefined;
    ) {
      times.push(localTimeOf(time, schedule.timeZone));
    }
    return times;
  }

  /** Runs that are open, or were skipped for one that was, count for neither side. */
  async function failuresIn(runIds: string[]): Promise<number> {
    let count = 0;
    for (const runId of runIds) {
      const status = (await driver.read({ namespace, runId }))?.status;
      if (status === 'failed' || status === 'timed_out') count++;
      else if (status === undefined || status === 'succeeded' || status === 'cancelled') break;
    }
    return count;
  }

  async function listed(schedule: Schedule, known: CheckContext): Promise<ListedSchedule> {
    const { name, target, cron, every, timeZone = 'UTC', paused = false } = schedule;
    const state = await ledger.read<ScheduleState>(placeOfSchedule(context, name));
    const last = state?.last;
    const lastRun = last?.runId === undefined ? undefined : await driver.read({ namespace, runId: last.runId });
    const failures = state && lastRun?.status !== 'succeeded' ? await failuresIn(recentWith(state)) : 0;
    const isGone = !known.canRun(target.replace(ACTION_PREFIX, ''));
    // One schedule whose calendar has gone must not hide the others.
    const coming = paused ? {} : await next(schedule, 1, clock.now()).then(([nextAt]) => ({ nextAt }), asProblem);
    const when = cron ?? `every ${every}${typeof every === 'number' ? 's' : ''}`;
    return {
      name,
      target,
      when,
      timeZone,
      paused,
      ...coming,
      ...(isGone && {
        problem: `There is no action or definition named "${target}". Install it, or remove the schedule.`,
      }),
      ...(failures > 1 && { failures }),
      last: last && { ...last, status: lastRun?.status, dueAt: localTimeOf(last.dueAt, timeZone) },
    };
  }

  async function setPaused(name: string, paused: true | null): Promise<void> {
    await (await context.objects()).put({ object: { kind: 'schedule', name, paused }, mode: 'merge' });
  }

  return {
    pause: (name) => setPaused(name, true),
    resume: (name) => setPaused(name, null),
    forecast: (range = {}) => forecastSchedules(context, range),
    run: (name, options = {}) => runNow(context, name, options),
    backfill: (name, range, options = {}) => startBackfill(context, name, range, options),
    async list() {
      const [schedules, known] = await Promise.all([declared.list<ScheduleSpec>('schedule'), installedIn(context)]);
      return Promise.all(schedules.map((schedule) => listed(schedule, known)));
    },
    async next(name, { count = 10, after } = {}) {
      if (!(count >= 1 && count <= MOST_TIMES)) throw new PackrunError('invalid', `Ask for 1 to ${MOST_TIMES} times.`);
      const from = after === undefined ? clock.now() : parseTime(after, 'after');
      return next(await declared.get<ScheduleSpec>('schedule', name), count, from);
    },
  };
}

function asProblem(error: unknown): { problem: string } {
  if (isRefusal(error)) return { problem: error.message };
  throw error;
}
