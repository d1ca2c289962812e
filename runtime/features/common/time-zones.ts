import { Temporal } from 'temporal-polyfill';
import { messageOf } from '../../base/errors.ts';

export const zoned = (time: number, zone: string) =>
  Temporal.Instant.fromEpochMilliseconds(time).toZonedDateTimeISO(zone);

export function isTimeZone(zone: string): boolean {
  return /^[\w+:/-]+$/.test(zone) && !/^\d/.test(zone) && failureOf(() => zoned(0, zone)) === undefined;
}

export function failureOf(attempt: () => unknown): string | undefined {
  try {
    return void attempt();
  } catch (error) {
    return messageOf(error);
  }
}

/** As in `2030-01-31T08:00:00+01:00`. */
export function localTimeOf(time: number, zone = 'UTC'): string {
  return zoned(time, zone).toString({ timeZoneName: 'never' });
}

/** When the day that lies `days` after that of `time` begins or, with `clock`, reaches that reading. */
export function timeOnDay(time: number, days: number, clock?: string, zone = 'UTC'): number {
  const day = zoned(time, zone).toPlainDate().add({ days });
  return day.toZonedDateTime({ timeZone: zone, plainTime: clock }).epochMilliseconds;
}
