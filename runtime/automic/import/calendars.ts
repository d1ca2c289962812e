import { setOwn } from '../../base/json.ts';
import { dateOf, dayOf } from '../../commands/calendar-days.ts';
import { WEEKDAYS, type DayRule } from '../../commands/calendars.ts';
import type { Conversion } from './conversion.ts';
import type { Element } from './xml.ts';

const LEAP_YEAR = 2000;

const two = (digits: string) => digits.trim().padStart(2, '0');
const partsOf = (text: string) => text.split(/[;,]/).flatMap((part) => part.trim() || []);
const isDate = (text: string) => !Number.isNaN(dayOf(text));
const isDayOfMonth = (day: number) => Number.isInteger(day) && day >= 1 && day <= 31;
const series = (first: number, last: number, step = 1) =>
  Array.from({ length: Math.floor((last - first) / step) + 1 }, (_, index) => first + index * step);

/** The fields of a keyword that is worked out. */
interface Recurrence {
  /** Nothing for an interval. */
  days?: string[];
  interval: { every: number; first: string; last: string };
  /** Every nth week, month or year, between the first and the last. 0 is no limit. */
  period: { every: number; first: number; last: number };
  isFromEnd: boolean;
}

function weeklyRule({ days = [], period, isFromEnd }: Recurrence): DayRule | undefined {
  const weekly = days.flatMap((day) => WEEKDAYS.find((name) => name.slice(0, 2) === day.toLowerCase()) ?? []);
  // How Automic numbers weeks depends on settings of the client, which no export has.
  const isEveryWeek = period.every === 1 && period.first <= 1 && [0, 53].includes(period.last);
  return isEveryWeek && !isFromEnd && days.length > 0 && weekly.length === days.length ? { weekly } : undefined;
}

function monthlyRule({ days, interval, period, isFromEnd }: Recurrence): DayRule | undefined {
  const ends = [Number(interval.first), Number(interval.last)] as const;
  if (!days && (isFromEnd || !ends.every(isDayOfMonth))) return undefined;
  const monthly = days?.map(Number) ?? series(...ends, interval.every);
  const months = period.last > 12 ? [] : series(period.first || 1, period.last || 12, period.every);
  if (monthly.length === 0 || !monthly.every(isDayOfMonth) || months.length === 0) return undefined;
  return { monthly: monthly.map((day) => (isFromEnd ? -day : day)), ...(months.length < 12 && { months }) };
}

function yearlyRule({ days, interval, period, isFromEnd }: Recurrence): DayRule | undefined {
  const monthAndDay = (text: string) => {
    const parts = text.includes('.') ? text.split('.').filter(Boolean) : [text.slice(0, -2), text.slice(-2)];
    return parts.map(two).reverse().join('-');
  };
  const named = (days ?? [interval.first, interval.last]).map((day) => dayOf(`${LEAP_YEAR}-${monthAndDay(day)}`));
  if (isFromEnd || named.some(Number.isNaN)) return undefined;
  const yearly = (days ? named : series(named[0]!, named[1]!)).map((day) => dateOf(day).slice(5));
  const hasFirstYear = period.first >= 1000 && period.first <= 9999;
  const isEveryYear = period.first <= 1 && period.every === 1;
  if (yearly.length === 0 || period.last !== 0 || !(hasFirstYear || isEveryYear)) return undefined;
  const rule: DayRule = days
    ? { yearly }
    : { nth: series(1, yearly.length, interval.every), per: 'year', of: { yearly } };
  return hasFirstYear ? { ...rule, all: [{ every: period.every, unit: 'year', from: `${period.first}-01-01` }] } : rule;
}

const RULES = new Map([
  ['W', weeklyRule],
  ['M', monthlyRule],
  ['Y', yearlyRule],
]);

/** Nothing for a keyword whose form is not documented, such as a group or a roll. */
function daysOf(keyword: Element): DayRule | undefined {
  const [type, form] = [keyword.code('CType'), keyword.code('SType')];
  if (type === 'S') {
    const dates = keyword
      .all('Static/Month')
      .flatMap((month) => partsOf(month.text).map((day) => `${month.get('yyyy')}-${two(month.get('mm'))}-${two(day)}`));
    return dates.every(isDate) ? { dates } : undefined;
  }
  const rule = keyword.at('Dynamic');
  const [every, interval] = [rule.count('Period') || 1, rule.count('Interval')];
  if (every < 1 || (form !== 'A' && (form !== 'I' || interval < 1))) return undefined;
  return RULES.get(type)?.({
    days: form === 'A' ? partsOf(rule.get('DefDays') || keyword.get('DefDays')) : undefined,
    interval: { every: interval, first: rule.get('IntervalStart'), last: rule.get('IntervalEnd') },
    period: { every, first: Math.max(0, rule.count('PeriodStart')), last: rule.count('PeriodEnd') },
    isFromEnd: rule.code('Direction') === 'E',
  });
}

export function convertCalendar(conversion: Conversion): void {
  const days: Record<string, DayRule> = {};
  for (const keyword of conversion.element.all('CALE/CaleData/Keywords/Keyword')) {
    const rule = daysOf(keyword);
    const [from, until] = ['ValidFrom', 'ValidTo']
      .map((field) => keyword.get(field).slice(0, 10))
      .map((it) => (isDate(it) ? it : undefined));
    if (rule) setOwn(days, keyword.get('name'), { ...rule, from, until });
    else
      conversion.refuse(
        keyword,
        `The form of the keyword ${keyword.get('name')} is not known, so it is left out. Declare it in an .objects.yaml file.`,
      );
  }
  conversion.suffix = undefined;
  conversion.declare('calendar', { days });
}
