import { LRUCache } from 'lru-cache';
import { DAY_MS, dayOfStamp } from './dates.ts';

export const TIME_OF_DAY = /^([01]\d|2[0-3]):[0-5]\d$/;

const formats = new LRUCache<string, Intl.DateTimeFormat>({
  max: 100,
  memoMethod: (timeZone) => new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' }),
});

export function isZone(name: string): boolean {
  try {
    return name === 'UTC' || Boolean(formats.memo(name));
  } catch {
    return false;
  }
}

function offsetAt(instant: number, zone: string): number {
  if (zone === 'UTC') return 0;
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(formats.memo(zone).format(instant)) ?? [];
  return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/** What the clocks of a zone show at an instant. */
export function wallClock(instant: number, zone: string): number {
  return instant + offsetAt(instant, zone);
}

/** A time that occurs twice counts as winter time, and one that is skipped as if the clocks had not changed. */
export function instantOf(stamp: number, zone: string): number {
  const later = stamp - offsetAt(stamp + DAY_MS, zone);
  return wallClock(later, zone) === stamp ? later : stamp - offsetAt(stamp - DAY_MS, zone);
}

/** The instant at which the clocks of a zone show `HH:MM`, so many days after the day that they show at `from`. */
export function instantAt(time: string, zone: string, from: number, days = 0): number {
  const [hours = 0, minutes = 0] = time.split(':').map(Number);
  const day = dayOfStamp(wallClock(from, zone)) + days;
  return instantOf(day * DAY_MS + (60 * hours + minutes) * 60_000, zone);
}
