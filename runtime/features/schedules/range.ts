import { setImmediate } from 'node:timers/promises';
import { Temporal } from 'temporal-polyfill';
import { PackrunError } from '../../base/errors.ts';
import { parseBound } from '../common/time-index.ts';
import { localTimeOf } from '../common/time-zones.ts';
import type { BackfillRange } from './client.ts';
import { isLocalTime } from './times.ts';
import type { Timetable } from './timetable.ts';

export const MOST_DUE_TIMES = 10_000;
/** Working out this many takes a few milliseconds. Then others get their turn. */
export const PER_TURN = 100;

/** The starts of a backfill, as local times. Those that are yet to come are left to the clock. */
export async function startsIn(
  timetable: Timetable,
  range: BackfillRange,
  now: number,
  zone = 'UTC',
): Promise<string[]> {
  const [from, until] = [boundOf(range, 'from', now, zone), boundOf(range, 'until', now, zone)];
  const local = (time: number) => localTimeOf(time, zone);
  if (until < from) {
    throw new PackrunError('invalid', `"until" (${range.until}) comes before "from" (${range.from}). Swap them.`);
  }
  if (from > now) {
    const remedy = 'A backfill is for due times that have passed, and the schedule starts the others by itself.';
    throw new PackrunError('invalid', `"from" is ${local(from)}, which is yet to come. ${remedy}`);
  }
  const times: string[] = [];
  const after = (time: number) => timetable.startAfter(time, Math.min(until, now));
  for (let time = after(Math.max(from, 0) - 1); time !== undefined; time = after(time)) {
    if (times.length === MOST_DUE_TIMES) {
      const remedy = `End this one at ${times.at(-1)}, and begin the next at ${local(time)}.`;
      throw new PackrunError('invalid', `A backfill takes at most ${MOST_DUE_TIMES} due times. ${remedy}`);
    }
    if (times.push(local(time)) % PER_TURN === 0) await setImmediate();
  }
  return times;
}

/** A time without an offset is in the schedule's zone. An `until` includes its second, minute or day. */
export function boundOf(range: Partial<BackfillRange>, field: keyof BackfillRange, now: number, zone: string): number {
  const text = String(range[field]);
  if (!isLocalTime(text)) {
    // `parseBound` would read any other time without an offset in the zone of this machine.
    if (/^\d{4}-/.test(text) && !/\d\d:\d\d.*(Z|[+-]\d\d:?\d\d)$/.test(text)) {
      const forms = '2030-01-31, 2030-01-31T08:00 or 2030-01-31T08:00Z';
      throw new PackrunError('invalid', `"${field}" is not a time: "${text}". Write it as in ${forms}.`);
    }
    return parseBound(text, field === 'from' ? 'since' : 'until', now, field);
  }
  const first = Temporal.PlainDateTime.from(text);
  const unit = text.length === 10 ? 'days' : text.length === 16 ? 'minutes' : 'seconds';
  const reading = field === 'from' ? first : first.add({ [unit]: 1 }).subtract({ milliseconds: 1 });
  const earlier = reading.toZonedDateTime(zone, { disambiguation: 'earlier' });
  // A time that daylight saving skips is due as the clock jumps, and one that comes twice counts both times.
  if (!earlier.toPlainDateTime().equals(reading)) return earlier.getTimeZoneTransition('next')!.epochMilliseconds;
  return (field === 'from' ? earlier : reading.toZonedDateTime(zone, { disambiguation: 'later' })).epochMilliseconds;
}
