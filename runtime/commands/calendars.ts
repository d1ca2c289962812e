import type { Command } from '../driver/interpreter.ts';

export const WEEKDAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'] as const;
export const PERIODS = ['week', 'month', 'quarter', 'year'] as const;

/** A set of days: a rule, or the keyword of one, as `KEYWORD` or `CALENDAR:KEYWORD`. */
export type Days = string | DayRule;

/** The days for which every field that is given holds. Dates are `YYYY-MM-DD`. */
export type DayRule = {
  /** Each a date, or `FIRST..LAST`. */
  dates?: string[];
  weekly?: (typeof WEEKDAYS)[number][];
  /** Days of the month; -1 is the last. */
  monthly?: number[];
  months?: number[];
  /** Each `MM-DD`. */
  yearly?: string[];
  /** Days from Western Easter Sunday. */
  easter?: number[];
  /** Every nth day, week, month, quarter or year, counted from that of `from`. */
  every?: number;
  unit?: 'day' | (typeof PERIODS)[number];
  from?: string;
  until?: string;
  any?: Days[];
  all?: Days[];
  except?: Days[];
  /** The nth of the days `of` in each period, by default a month; -1 is the last. */
  nth?: number[];
  per?: (typeof PERIODS)[number];
  /** The days `of`, each moved by this many days, or by this many of the days `over`. */
  shift?: number;
  /** The days `of`, each moved to the next or the previous of the days `over` unless it is one. */
  roll?: 'next' | 'previous';
  of?: Days;
  over?: Days;
};

/** The declaration of a `calendar` object. */
export type CalendarSpec = { days: Record<string, DayRule> };

/** Calendars by name: one, and all that it refers to. */
export type CalendarSet = Record<string, CalendarSpec>;

/** Replies with a `CalendarSet`, for `Calendars` in `calendar-days.ts`. */
export function getCalendar(name: string): Command {
  return { name: 'calendar.get', input: { name } };
}

export type DateChange = { name: string; keyword: string; from: string; until?: string; remove?: boolean };

/** Adds dates to a keyword, which is created if need be, or takes them out. Replies with `null`. */
export function changeCalendarDates(change: DateChange): Command {
  return { name: 'calendar.change', input: change };
}
