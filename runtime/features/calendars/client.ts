import type { DateChange } from '../../commands/calendars.ts';

export interface DateQuery {
  name: string;
  keyword: string;
  /** By default today in UTC, and a year later. */
  from?: string;
  until?: string;
}

export interface CalendarsClient {
  dates(query: DateQuery): Promise<string[]>;
  change(change: DateChange, idempotencyKey?: string): Promise<void>;
  /** Makes a keyword the days of an iCalendar file's events, and creates the calendar if need be. */
  import(name: string, keyword: string, ics: string): Promise<{ dates: string[] }>;
}
