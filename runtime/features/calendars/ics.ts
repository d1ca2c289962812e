import ICAL from 'ical.js';
import { PackrunError, messageOf } from '../../base/errors.ts';
import { datesOf } from './calendar-sets.ts';

const DAY_MS = 86_400_000;
/** Events that repeat without end are spelt out this far. */
const YEARS_AHEAD = 30;
const MOST_OCCURRENCES = 50_000;

type Span = [number, number];

/** The days that the events of an iCalendar file touch, as they are written: no time zone moves a holiday. */
export function datesInIcs(text: string, now: number): string[] {
  const body = text
    .replace(/^\uFEFF/, '')
    .replace(/\r(?!\n)/g, '\n')
    // Blanks that an editor leaves would become part of a name or a date.
    .replace(/(?<![ \t])[ \t]+$/gm, '')
    .trim();
  if (!/^BEGIN:VCALENDAR/i.test(body)) throw refusal('It does not begin with BEGIN:VCALENDAR');
  let spans: Span[];
  try {
    spans = spansIn(body, Math.floor(now / DAY_MS) + YEARS_AHEAD * 366);
  } catch (error) {
    throw refusal(messageOf(error).slice(0, 200));
  }
  if (spans.length === 0) throw refusal('It has no events');
  return datesOf(spans);
}

function spansIn(body: string, horizon: number): Span[] {
  const parsed = ICAL.parse(body) as unknown[];
  const calendars = (typeof parsed[0] === 'string' ? [parsed] : parsed) as unknown[][];
  const components = calendars.flatMap((calendar) => new ICAL.Component(calendar).getAllSubcomponents('vevent'));
  const changed = components.filter((component) => component.hasProperty('recurrence-id'));
  const spans: Span[] = [];
  let occurrences = 0;
  for (const component of components.filter((each) => !changed.includes(each))) {
    const uid = component.getFirstPropertyValue('uid');
    const exceptions = changed.filter((each) => each.getFirstPropertyValue('uid') === uid);
    const event = new ICAL.Event(component, { exceptions });
    checkStart(component, event.summary);
    const starts = event.iterator();
    for (let start = starts.next(); start && (!event.isRecurring() || dayOf(start) <= horizon); start = starts.next()) {
      if (++occurrences > MOST_OCCURRENCES) throw new Error(`Its events occur more than ${MOST_OCCURRENCES} times`);
      const { item, startDate, endDate } = event.getOccurrenceDetails(start);
      if (String(item.component.getFirstPropertyValue('status')).toUpperCase() === 'CANCELLED') continue;
      // An end at midnight belongs to the day before.
      const last = dayOf(endDate) - Number(endDate.hour + endDate.minute + endDate.second === 0);
      spans.push([dayOf(startDate), Math.max(dayOf(startDate), last)]);
    }
  }
  return spans;
}

/** The definitions would turn 30 February into a day in March. */
function checkStart(component: ICAL.Component, summary: string | null): void {
  const written = String((component.getFirstProperty('dtstart')?.toJSON() as unknown[] | undefined)?.[3]).slice(0, 10);
  const time = Date.parse(written);
  if (!Number.isNaN(time) && new Date(time).toISOString().startsWith(written)) return;
  throw new Error(`The event "${summary ?? ''}" has no valid DTSTART`);
}

function dayOf({ year, month, day }: ICAL.Time): number {
  return Date.UTC(year, month - 1, day) / DAY_MS;
}

function refusal(reason: string): PackrunError {
  return new PackrunError(
    'invalid',
    `This iCalendar file cannot be imported. ${reason}. Correct it, or export it again.`,
  );
}
