import { PackrunError } from '../../../base/errors.ts';
import { Calendars } from '../../../commands/calendar-days.ts';
import { getCalendar, type CalendarSet } from '../../../commands/calendars.ts';
import { NOT_FOUND } from '../../../commands/objects.ts';
import { ScriptError, quoted } from '../errors.ts';
import { isoDate } from '../values/dates.ts';
import { isZone } from '../values/zones.ts';
import { declaredName, findObject } from './calls.ts';
import { attribute } from './job-text.ts';
import { errorOf, outputOf, type Machine } from './machine.ts';
import { MESSAGE } from './messages.ts';

/** How many days a search in a calendar goes on without finding one. */
export const CALENDAR_RANGE = 3660;

/** An IANA name, or an object of type `TZ` whose attribute `ZONE` has one. */
export function findZone(machine: Machine, name: string): string | undefined {
  if (isZone(name)) return name;
  const zone = findObject(machine, name)?.attributes.ZONE;
  return zone !== undefined && isZone(zone) ? zone : undefined;
}

export function requireZone(machine: Machine, name: string): string {
  const zone = findZone(machine, name);
  if (zone !== undefined) return zone;
  throw new ScriptError(`${quoted(name)} is no time zone. Use a name such as Europe/Vienna, or install a TZ object.`);
}

/** The object's own time zone stands in for one that is left out, and for one that is not defined. */
export function zoneOr(machine: Machine, name?: string): string {
  const own = attribute(machine, 'TIMEZONE');
  return (name && findZone(machine, name)) || (own === undefined ? 'UTC' : requireZone(machine, own));
}

/** Tells whether a day belongs to a calendar keyword. If there is none, it is the number of the error. */
export function calendarTest(machine: Machine, written: string, keyword: string): ((day: number) => boolean) | number {
  const name = declaredName(machine, written);
  const answer = machine.attempt(getCalendar(name));
  if (errorOf(answer)?.name === NOT_FOUND) return machine.softError(MESSAGE.noCalendar, name);
  const set = outputOf<CalendarSet>(answer);
  const known = Object.keys(set[name]?.days ?? {}).find((it) => it.toUpperCase() === keyword.toUpperCase());
  if (known === undefined) return machine.softError(MESSAGE.noKeyword, keyword);
  const calendars = new Calendars(set);
  return (day) => {
    machine.work += 10;
    try {
      return calendars.includes(name, known, isoDate(day));
    } catch (error) {
      throw error instanceof PackrunError ? new ScriptError(error.message) : error;
    }
  };
}

/** Like `calendarTest`, where a missing calendar ends the script. */
export function requireCalendar(machine: Machine, name: string, keyword: string): (day: number) => boolean {
  const test = calendarTest(machine, name, keyword);
  if (typeof test !== 'number') return test;
  throw new ScriptError(
    test === MESSAGE.noCalendar ? `There is no calendar ${name}.` : `${name} has no keyword ${keyword}.`,
  );
}

/** The first day from `from` on that passes, going forwards or backwards, within `range` days. */
export function seekDay(test: (day: number) => boolean, from: number, step: 1 | -1, range = CALENDAR_RANGE) {
  for (let moved = 0; moved < range; moved++) if (test(from + moved * step)) return from + moved * step;
  return undefined;
}
