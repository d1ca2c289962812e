import type { Operations } from '../common/operation.ts';
import { optionalText } from '../common/schemas.ts';
import type { CalendarsClient } from './client.ts';

export const calendarOperations: Operations<CalendarsClient> = {
  dates: {
    id: 'listCalendarDates',
    route: 'GET /v1/calendars/{name}/dates',
    role: 'viewer',
    summary: 'List the dates of a keyword, by default for a year from today',
    args: ['...'],
    query: (z) => z.strictObject({ keyword: z.string(), from: optionalText(z), until: optionalText(z) }),
    items: (z) => z.string(),
  },
  change: {
    id: 'changeCalendarDates',
    route: 'POST /v1/calendars/{name}/dates',
    role: 'operator',
    summary: 'Add dates to a keyword, or take them out',
    args: ['...', 'idempotencyKey'],
    body: (z) =>
      z.strictObject({ keyword: z.string(), from: z.string(), until: optionalText(z), remove: z.boolean().optional() }),
    isKeyed: true,
    audit: ({ name, keyword }) => [name, keyword],
  },
  import: {
    id: 'importCalendar',
    route: 'POST /v1/calendars/{name}/import',
    role: 'author',
    summary: "Make a keyword the days of an iCalendar file's events",
    args: ['name', 'keyword', 'ics'],
    body: (z) => z.strictObject({ keyword: z.string(), ics: z.string() }),
    answer: (z) => z.object({ dates: z.array(z.string()) }),
    isRepeatable: true,
    audit: (name, keyword) => [name, keyword],
  },
};
