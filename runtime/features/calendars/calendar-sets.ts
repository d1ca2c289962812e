import { setOwn } from '../../base/json.ts';
import { dateOf, dayOf, referredTo } from '../../commands/calendar-days.ts';
import type { CalendarSet, CalendarSpec, DateChange, DayRule, Days } from '../../commands/calendars.ts';
import type { Declared } from '../objects/declared.ts';

function referencesIn(days: Days | undefined): string[] {
  if (typeof days !== 'object') return days === undefined ? [] : [days];
  const { any = [], all = [], except = [], of, over } = days;
  return [...any, ...all, ...except, of, over].flatMap(referencesIn);
}

/** These calendars and all that they refer to, as far as they exist. */
export async function gatherCalendars(
  names: string[],
  find: (name: string) => Promise<CalendarSpec | undefined>,
): Promise<CalendarSet> {
  const set: CalendarSet = {};
  const wanted = new Set(names);
  for (const name of wanted) {
    const { days } = (await find(name)) ?? {};
    if (!days) continue;
    setOwn(set, name, { days });
    for (const reference of Object.values(days).flatMap(referencesIn)) wanted.add(referredTo(reference, name)[0]);
  }
  return set;
}

/** The same for installed calendars, all of which must exist. */
export function calendarSet(declared: Declared, names: string[]): Promise<CalendarSet> {
  return gatherCalendars(names, (name) => declared.get<CalendarSpec>('calendar', name));
}

type Span = [first: number, last: number];

/** Sorted, with those that touch joined. */
export function datesOf(spans: Span[]): string[] {
  const joined: Span[] = [];
  for (const [first, last] of spans.filter(([a, b]) => a <= b).sort((a, b) => a[0] - b[0])) {
    const previous = joined.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else joined.push([first, last]);
  }
  return joined.map(([first, last]) => (first === last ? dateOf(first) : `${dateOf(first)}..${dateOf(last)}`));
}

/** The rule with dates added or taken out. One that is no plain list gets a list of additions and one of exceptions. */
export function withDates(rule: DayRule = { dates: [] }, { from, until = from, remove }: DateChange): DayRule {
  const [first, last] = [dayOf(from), dayOf(until)];
  const edited = (dates: string[], isRemoval = false) => {
    const spans = dates.map((text): Span => [dayOf(text.slice(0, 10)), dayOf(text.slice(-10))]);
    const cut = ([a, b]: Span): Span[] => [
      [a, Math.min(b, first - 1)],
      [Math.max(a, last + 1), b],
    ];
    return datesOf(isRemoval ? spans.flatMap(cut) : [...spans, [first, last]]);
  };
  const { from: validFrom, until: validUntil, ...rest } = rule;
  if (listIn(rest)) return { ...rule, dates: edited(listIn(rest)!, remove) };

  const isWrapped = Object.keys(rest).length === 2 && rule.any?.length === 2 && rule.except?.length === 1;
  const [added, excepted] = isWrapped ? [listIn(rule.any?.[1]), listIn(rule.except?.[0])] : [];
  const inner = added && excepted ? rule.any![0]! : rule;
  return {
    ...(inner !== rule && { ...(validFrom && { from: validFrom }), ...(validUntil && { until: validUntil }) }),
    any: [inner, { dates: edited((excepted && added) ?? [], remove) }],
    except: [{ dates: edited((added && excepted) ?? [], !remove) }],
  };
}

function listIn(days: Days | undefined): string[] | undefined {
  return typeof days === 'object' && Object.keys(days).length === 1 ? days.dates : undefined;
}
