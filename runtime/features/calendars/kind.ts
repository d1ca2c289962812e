import { z } from 'zod';
import { PackrunError } from '../../base/errors.ts';
import { Calendars, dayOf, referredTo } from '../../commands/calendar-days.ts';
import { PERIODS, WEEKDAYS, type CalendarSpec, type DayRule, type Days } from '../../commands/calendars.ts';
import { date, hasOneOf } from '../objects/fields.ts';
import type { CheckContext, ObjectKind, Problem } from '../objects/kind.ts';
import { gatherCalendars } from './calendar-sets.ts';

const places = (most: number) =>
  z.array(z.int().min(-most).max(most).refine(Boolean, 'Count from 1, or back from -1')).optional();
const days: z.ZodType<Days> = z.lazy(() => z.union([z.string(), rule]));

function isSpan(text: string): boolean {
  const [first = NaN, last = first, ...more] = text.split('..').map(dayOf);
  return more.length === 0 && first <= last;
}

const rule: z.ZodType<DayRule> = z
  .strictObject({
    dates: z.array(z.string().refine(isSpan, 'Expected a date, as in 2030-01-31, or FIRST..LAST')).optional(),
    weekly: z.array(z.enum(WEEKDAYS)).optional(),
    monthly: places(31),
    months: z.array(z.int().min(1).max(12)).optional(),
    yearly: z
      .array(z.string().refine((text) => dayOf(`2000-${text}`) > 0, 'Expected a month and a day, as in 12-25'))
      .optional(),
    easter: z.array(z.int().min(-200).max(200)).optional(),
    every: z.int().min(1).optional(),
    unit: z.enum(['day', ...PERIODS]).optional(),
    from: date.optional(),
    until: date.optional(),
    any: z.array(days).optional(),
    all: z.array(days).optional(),
    except: z.array(days).optional(),
    nth: places(366),
    per: z.enum(PERIODS).optional(),
    shift: z.int().min(-366).max(366).optional(),
    roll: z.enum(['next', 'previous']).optional(),
    of: days.optional(),
    over: days.optional(),
  })
  .refine((it) => (it.every ? it.from : !it.unit), '"every" needs "from" to count from, and "unit" needs "every"')
  .refine(
    (it) =>
      it.of === undefined ? !(it.nth ?? it.roll) && it.shift === undefined : hasOneOf(it, 'nth', 'shift', 'roll'),
    '"of" goes with just one of "nth", "shift" and "roll", and each of those needs it',
  )
  .refine((it) => it.nth ?? !it.per, '"per" needs "nth"')
  .refine(
    (it) => (it.over === undefined ? !it.roll : (it.roll ?? it.shift !== undefined)),
    '"roll" needs "over", and "over" needs "roll" or "shift"',
  )
  .refine((it) => !(it.from && it.until && it.until < it.from), '"until" comes before "from"');

/** Why each of these keywords, as `CALENDAR:KEYWORD`, cannot be evaluated, or nothing for one that can. */
export async function keywordProblems(
  references: string[],
  find: CheckContext['find'],
): Promise<(string | undefined)[]> {
  const keywords = references.map((reference) => referredTo(reference, ''));
  const calendars = new Calendars(
    await gatherCalendars(
      keywords.map(([name]) => name),
      (name) => find<CalendarSpec>('calendar', name),
    ),
  );
  return keywords.map(([name, keyword]) => {
    try {
      return void calendars.includes(name, keyword, '2000-01-01');
    } catch (error) {
      if (error instanceof PackrunError) return error.message;
      throw error;
    }
  });
}

export const calendarKind: ObjectKind<CalendarSpec> = {
  schema: z.strictObject({ days: z.record(z.string(), rule) }),
  async check(calendar, known) {
    const keywords = Object.keys(calendar.days);
    const wrong = keywords.find((keyword) => !/^[^:\p{Cc}]{1,200}$/u.test(keyword) || keyword === '__proto__');
    if (wrong !== undefined)
      return [{ path: ['days', wrong], message: 'A keyword has 1 to 200 characters, and no colon.' }];
    const find = (async (kind, name) =>
      name === calendar.name ? calendar : known.find(kind, name)) as CheckContext['find'];
    const messages = await keywordProblems(
      keywords.map((keyword) => `${calendar.name}:${keyword}`),
      find,
    );
    return messages.flatMap((message, index): Problem[] =>
      message ? [{ path: ['days', keywords[index]!], message }] : [],
    );
  },
};
