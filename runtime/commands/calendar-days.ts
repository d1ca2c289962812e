import { PackrunError } from '../base/errors.ts';
import { ownValue } from '../base/json.ts';
import { didYouMean } from '../base/suggest.ts';
import { WEEKDAYS, type CalendarSet, type DayRule, type Days } from './calendars.ts';

const DAY_MS = 86_400_000;
/** How far a shift or a roll looks for a day to land on. */
const FURTHEST_MOVE = 3660;
const DEEPEST = 100;

/** Days since 1970-01-01, or `NaN` if the text is no date. */
export function dayOf(date: string): number {
  const day = /^\d{4}-\d\d-\d\d$/.test(date) ? Date.parse(date) / DAY_MS : NaN;
  return Number.isNaN(day) || dateOf(day) !== date ? NaN : day;
}

export function dateOf(day: number): string {
  return new Date(day * DAY_MS).toISOString().slice(0, 10);
}

/** The calendar and the keyword that a reference means within the calendar `home`. */
export function referredTo(reference: string, home: string): [calendar: string, keyword: string] {
  const colon = reference.lastIndexOf(':');
  return colon < 0 ? [home, reference] : [reference.slice(0, colon), reference.slice(colon + 1)];
}

type Test = (day: number) => boolean;

/** Evaluates calendars. It does no I/O, and throws a `PackrunError` for a keyword that is missing or needs itself. */
export class Calendars {
  private readonly tests = new Map<DayRule, Test>();

  constructor(private readonly set: CalendarSet) {}

  includes(calendar: string, keyword: string, date: string): boolean {
    return this.test(`${calendar}:${keyword}`, calendar, [])(dayOf(date));
  }

  /** The dates from `from` to `until`, both included, in order. */
  *dates(calendar: string, keyword: string, from: string, until: string): Generator<string> {
    const test = this.test(`${calendar}:${keyword}`, calendar, []);
    for (let day = dayOf(from), last = dayOf(until); day <= last; day++) if (test(day)) yield dateOf(day);
  }

  private test(days: Days, home: string, trail: string[]): Test {
    if (typeof days !== 'string') return this.compile(days, home, trail);
    const [calendar, keyword] = referredTo(days, home);
    const rules = ownValue(this.set, calendar)?.days;
    if (!rules) throw new PackrunError('not_found', `There is no calendar "${calendar}". Install it.`);
    const rule = ownValue(rules, keyword);
    if (!rule) {
      const hint = didYouMean(keyword, Object.keys(rules)) || ` It has ${Object.keys(rules).join(', ') || 'none'}.`;
      throw new PackrunError('not_found', `The calendar "${calendar}" has no keyword "${keyword}".${hint}`);
    }
    const path = [...trail, `${calendar}:${keyword}`];
    if (trail.includes(`${calendar}:${keyword}`) || trail.length > DEEPEST) {
      throw new PackrunError('invalid', `These keywords need each other: ${path.join(' → ')}. Break the circle.`);
    }
    if (!this.tests.has(rule)) this.tests.set(rule, this.compile(rule, calendar, path));
    return this.tests.get(rule)!;
  }

  private compile(rule: DayRule, home: string, trail: string[]): Test {
    const inner = (days: Days) => this.test(days, home, trail);
    const tests = [...plainTests(rule), ...(rule.all ?? []).map(inner)];
    const [any, except] = [rule.any?.map(inner), rule.except?.map(inner)];
    if (any) tests.push((day) => any.some((test) => test(day)));
    if (except) tests.push((day) => !except.some((test) => test(day)));
    if (rule.of !== undefined) tests.push(derivedTest(rule, inner(rule.of), inner(rule.over ?? {})));
    // Rules that build on rules ask for the same days many times.
    const known = new Map<number, boolean>();
    return (day) => {
      let answer = known.get(day);
      if (answer === undefined) known.set(day, (answer = tests.every((test) => test(day))));
      return answer;
    };
  }
}

function* plainTests({ dates, weekly, monthly, months, yearly, easter, every, unit, from, until }: DayRule) {
  const [first, last] = [from ? dayOf(from) : -Infinity, until ? dayOf(until) : Infinity];
  const ranges = dates?.map((text) => text.split('..').map(dayOf));
  const at = (day: number) => new Date(day * DAY_MS);
  yield (day: number) => day >= first && day <= last;
  if (ranges) yield (day: number) => ranges.some(([start = NaN, end = start]) => day >= start && day <= end);
  if (weekly) yield (day: number) => weekly.includes(WEEKDAYS[(at(day).getUTCDay() + 6) % 7]!);
  if (monthly) yield nthTest(monthly, 'month', () => true);
  if (months) yield (day: number) => months.includes(at(day).getUTCMonth() + 1);
  if (yearly) yield (day: number) => yearly.includes(dateOf(day).slice(5));
  if (easter) yield (day: number) => easter.some((by) => day - by === easterOf(at(day - by).getUTCFullYear()));
  if (every) yield (day: number) => (periodOf(day, unit) - periodOf(first, unit)) % every === 0;
}

function derivedTest({ nth, per = 'month', shift, roll }: DayRule, of: Test, over: Test): Test {
  if (nth) return nthTest(nth, per, of);
  if (shift === 0 || (shift === undefined && !roll)) return of;
  const back = -Math.sign(shift ?? (roll === 'next' ? 1 : -1));
  // Walks back from where a day would have landed, over all the days that lead there.
  return (day) => {
    if (!over(day)) return false;
    if (roll && of(day)) return true;
    for (let moved = 1, left = Math.abs(shift ?? 1); left > 0 && moved <= FURTHEST_MOVE; moved++) {
      const origin = day + back * moved;
      if (roll && over(origin)) return false;
      if (left === 1 && of(origin)) return true;
      if (over(origin)) left--;
    }
    return false;
  };
}

function nthTest(places: number[], per: DayRule['unit'], of: Test): Test {
  const placeOf = (day: number, step: number) => {
    let count = 0;
    for (let other = day; periodOf(other, per) === periodOf(day, per); other -= step) if (of(other)) count += step;
    return count;
  };
  return (day) => of(day) && (places.includes(placeOf(day, 1)) || places.includes(placeOf(day, -1)));
}

/** Counts up by one from each period to the next. Weeks begin on Monday. */
function periodOf(day: number, unit: DayRule['unit'] = 'day'): number {
  if (unit === 'day') return day;
  if (unit === 'week') return Math.floor((day + 3) / 7);
  const date = new Date(day * DAY_MS);
  return Math.floor((12 * date.getUTCFullYear() + date.getUTCMonth()) / { month: 1, quarter: 3, year: 12 }[unit]);
}

/** Gauss's formula, as Lichtenberg completed it. */
function easterOf(year: number): number {
  const century = Math.floor(year / 100);
  const leapDays = Math.floor((3 * century + 3) / 4);
  const golden = year % 19;
  const seed = (19 * golden + 15 + leapDays - Math.floor((8 * century + 13) / 25)) % 30;
  const fullMoon = 21 + seed - Math.floor((seed + Math.floor(golden / 11)) / 29);
  const firstSunday = 7 - ((year + Math.floor(year / 4) + 2 - leapDays) % 7);
  return Date.UTC(year, 2, fullMoon + 7 - ((fullMoon - firstSunday) % 7)) / DAY_MS;
}
