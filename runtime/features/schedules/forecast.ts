import { setImmediate } from 'node:timers/promises';
import { isRefusal, PackrunError } from '../../base/errors.ts';
import { wildcardMatcher } from '../../base/wildcards.ts';
import { failureOf, localTimeOf, zoned } from '../common/time-zones.ts';
import { forecastOfPlan } from '../statistics/forecasts.ts';
import type { ForecastRange, ForecastStart, SchedulesForecast } from './client.ts';
import type { SchedulesContext } from './context.ts';
import { inputAt } from './input.ts';
import { boundOf, MOST_DUE_TIMES, PER_TURN } from './range.ts';
import { speakerOf } from './starts.ts';
import { timetableOf, type Schedule, type ScheduleSpec } from './timetable.ts';

const DAY_MS = 86_400_000;
const MOST_DAYS = 366;

type Start = Omit<ForecastStart, 'dueAt' | 'expectedEndAt'> & { dueAt: number; endAt?: number };

export async function forecastSchedules(context: SchedulesContext, range: ForecastRange): Promise<SchedulesForecast> {
  const { timeZone = 'UTC', schedule: pattern } = range;
  const [from, until] = boundsOf(range, context.clock.now(), timeZone);
  const fits = wildcardMatcher(pattern ?? '*');
  const schedules = (await context.declared.list<ScheduleSpec>('schedule')).filter(({ name }) => fits(name));
  if (pattern !== undefined && schedules.length === 0)
    throw new PackrunError('not_found', `No schedule's name fits "${pattern}". See "packrun schedules list".`);

  const starts: Start[] = [];
  const problems: SchedulesForecast['problems'] = [];
  let count = 0;
  for (const schedule of schedules) {
    try {
      const times = await timesOf(context, schedule, [from, until], MOST_DUE_TIMES - count + 1);
      if ((count += times.length) > MOST_DUE_TIMES) break;
      starts.push(...(await startsOf(context, schedule, times)));
    } catch (error) {
      if (!isRefusal(error)) throw error;
      problems.push({ schedule: schedule.name, message: error.message });
    }
  }
  if (count > MOST_DUE_TIMES) {
    const remedy = 'Shorten the range, or name the schedules.';
    throw new PackrunError('invalid', `A forecast has at most ${MOST_DUE_TIMES} starts. ${remedy}`);
  }

  const local = (time: number) => localTimeOf(time, timeZone);
  const ends = starts.flatMap(({ endAt }) => endAt ?? []);
  starts.sort((a, b) => a.dueAt - b.dueAt || (a.schedule < b.schedule ? -1 : 1));
  return {
    from: local(from),
    until: local(until),
    starts: starts.map(({ endAt, ...start }) => ({
      ...start,
      dueAt: local(start.dueAt),
      ...(endAt !== undefined && { expectedEndAt: local(endAt) }),
    })),
    ...(ends.length > 0 && { expectedEndAt: local(Math.max(...ends)) }),
    problems,
  };
}

function boundsOf(range: ForecastRange, now: number, zone: string): [number, number] {
  if (failureOf(() => zoned(now, zone)) !== undefined)
    throw new PackrunError('invalid', `"${zone}" is not a time zone. Write an IANA name, such as Europe/Vienna.`);
  const from = range.from === undefined ? now : boundOf(range, 'from', now, zone);
  const until = range.until === undefined ? from + DAY_MS - 1 : boundOf(range, 'until', now, zone);
  if (until < from) {
    const [first, last] = [localTimeOf(from, zone), localTimeOf(until, zone)];
    throw new PackrunError('invalid', `"until" (${last}) comes before "from" (${first}). Give a later one.`);
  }
  if (until - from > (MOST_DAYS + 1) * DAY_MS)
    throw new PackrunError('invalid', `A forecast covers at most ${MOST_DAYS} days. Shorten the range.`);
  return [from, until];
}

async function timesOf(context: SchedulesContext, schedule: Schedule, [from, until]: [number, number], most: number) {
  const timetable = await timetableOf(context, schedule);
  const times: number[] = [];
  let time = timetable.startAfter(from - 1, until);
  for (; time !== undefined && times.length < most; time = timetable.startAfter(time, until)) {
    if (times.push(time) % PER_TURN === 0) await setImmediate();
  }
  return times;
}

/** The runtime is estimated once, for the first of them. */
async function startsOf(context: SchedulesContext, schedule: Schedule, times: number[]): Promise<Start[]> {
  const [first] = times;
  if (first === undefined) return [];
  const { name, target, settings, paused = false, overlap = 'skip' } = schedule;
  const { definitions, clock, random, uuid } = context;
  const planned = await definitions.plan(target, undefined, settings, speakerOf(schedule));
  const input = await inputAt(schedule, first, { now: clock.now(), random, uuid });
  const { basis, unknown, ...estimate } = await forecastOfPlan(context, planned, input ?? {}, first);
  const ms = 1000 * Math.ceil(estimate.ms / 1000);

  let last: Start | undefined;
  return times.map((dueAt) => {
    const start: Start = { schedule: name, target, paused, dueAt, unknown: basis === 'history' ? [] : unknown };
    if (basis === 'none') return start;
    const busyUntil = overlap === 'allow' ? dueAt : Math.max(dueAt, last?.endAt ?? dueAt);
    if (busyUntil > dueAt && overlap === 'skip') return { ...start, overlap: 'skipped' };
    if (busyUntil > dueAt && overlap === 'replace') Object.assign(last!, { overlap: 'replaced', endAt: dueAt });
    const isQueued = busyUntil > dueAt && overlap === 'queue';
    return (last = isQueued ? { ...start, overlap: 'queued', endAt: busyUntil + ms } : { ...start, endAt: dueAt + ms });
  });
}
