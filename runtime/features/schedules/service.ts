import { PackrunError } from '../../base/errors.ts';
import { referredTo } from '../../commands/calendar-days.ts';
import { calendarSet } from '../calendars/calendar-sets.ts';
import { digestOf, type Place } from '../common/ledger.ts';
import type { Scope } from '../common/run-lookup.ts';
import type { ListedSchedule, SchedulesClient } from '../objects/client.ts';
import type { Span } from './fired.ts';
import { localTimeOf } from './times.ts';
import { Timetable, keywordsIn, type ScheduleSpec } from './timetable.ts';

const MOST_TIMES = 1000;

/** How far a schedule has got. */
export interface ScheduleState {
  /** Changes with each install. A clock of another revision stops. */
  revision: string;
  /** What decides the due times. While it stays the same, an install loses no start. */
  timing: string;
  /** Every start up to this time has been dealt with. */
  cursor: number;
  /** What must not fire again when the clock is set back. */
  fired?: Span[];
  /** The run of the newest clock, and its number within the revision. */
  clock: [generation: number, runId: string];
  last?: { dueAt: number; runId?: string; error?: string };
}

export function placeOfSchedule({ namespace }: Scope, name: string): Place {
  return { namespace, partition: `schedules/${digestOf(name)}`, key: 'state' };
}

export async function timetableOf(scope: Scope, schedule: ScheduleSpec): Promise<Timetable> {
  const names = keywordsIn(schedule.calendar).map((reference) => referredTo(reference, '')[0]);
  return new Timetable(schedule, await calendarSet(scope.declared, names));
}

export function parseTime(text: string, field: string): number {
  const time = /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.test(text) ? Date.parse(text) : NaN;
  if (!Number.isNaN(time)) return time;
  throw new PackrunError('invalid', `"${field}" is not a time: "${text}". Write it as in 2030-01-31T08:00:00Z.`);
}

export function schedulesIn(scope: Scope): Pick<SchedulesClient, 'list' | 'next'> {
  const { namespace, declared, ledger, driver } = scope;

  async function next(schedule: ScheduleSpec, count: number, after: number): Promise<string[]> {
    const timetable = await timetableOf(scope, schedule);
    const times: string[] = [];
    for (
      let time: number | undefined = after;
      times.length < count && (time = timetable.startAfter(time)) !== undefined;
    ) {
      times.push(localTimeOf(time, schedule.timeZone));
    }
    return times;
  }

  async function listed(schedule: ScheduleSpec & { name: string }): Promise<ListedSchedule> {
    const { name, target, cron, every, timeZone = 'UTC', paused = false } = schedule;
    const { last } = (await ledger.read<ScheduleState>(placeOfSchedule(scope, name))) ?? {};
    const lastRun = last?.runId === undefined ? undefined : await driver.read({ namespace, runId: last.runId });
    // One schedule whose calendar has gone must not hide the others.
    const coming = paused
      ? {}
      : await next(schedule, 1, driver.context.clock.now()).then(([nextAt]) => ({ nextAt }), asProblem);
    const when = cron ?? `every ${every}${typeof every === 'number' ? 's' : ''}`;
    return {
      name,
      target,
      when,
      timeZone,
      paused,
      ...coming,
      last: last && { ...last, status: lastRun?.status, dueAt: localTimeOf(last.dueAt, timeZone) },
    };
  }

  return {
    list: async () => Promise.all((await declared.list<ScheduleSpec>('schedule')).map(listed)),
    async next(name, { count = 10, after } = {}) {
      if (!(count >= 1 && count <= MOST_TIMES)) throw new PackrunError('invalid', `Ask for 1 to ${MOST_TIMES} times.`);
      const from = after === undefined ? driver.context.clock.now() : parseTime(after, 'after');
      return next(await declared.get<ScheduleSpec>('schedule', name), count, from);
    },
  };
}

function asProblem(error: unknown): { problem: string } {
  if (error instanceof PackrunError && error.code !== 'unavailable') return { problem: error.message };
  throw error;
}
