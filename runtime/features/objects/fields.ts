import { z } from 'zod';
import { isObject, type JsonObject } from '../../base/json.ts';
import { dayOf } from '../../commands/calendar-days.ts';
import { millisecondsOf } from '../../commands/settings.ts';
import { isTimeZone } from '../common/time-zones.ts';

export const name = z.string().min(1).max(200);
export const jsonObject = z.custom<JsonObject>(isObject, 'Expected an object');
export const date = z.string().refine((text) => !Number.isNaN(dayOf(text)), 'Expected a date, as in 2030-01-31');

const LONGEST_MS = 100 * 366 * 86_400_000;

export const duration = z.custom<number | string>(
  (value) => (typeof value === 'number' || typeof value === 'string') && millisecondsOf(value) <= LONGEST_MS,
  'Expected seconds, or a duration such as 90s, 1h30m or 2d',
);

export const timeZone = z.string().refine(isTimeZone, {
  error: ({ input }) => `There is no time zone ${JSON.stringify(input)}. Give an IANA name, as in Europe/Vienna`,
});

/** Whether just one of these fields is set. */
export function hasOneOf(object: object, ...fields: string[]): boolean {
  return fields.filter((field) => field in object).length === 1;
}
