import { expect, test } from 'vitest';
import { install } from './fixtures/installing.ts';

function calendar(type, form, fields) {
  const rule = Object.entries(fields).map(([name, value]) => `${name}="${String(value)}"`);
  const keyword = `<Keyword name="K" CType="${type}" SType="${form}"><Dynamic ${rule.join(' ')}/></Keyword>`;
  return `<CALE name="C"><CALE><CaleData><Keywords>${keyword}</Keywords></CaleData></CALE></CALE>`;
}

test.each([
  ['weekdays', calendar('W', 'A', { DefDays: 'SU;WE', Period: 1 }), '2030-01-10', '2030-01-02 2030-01-06 2030-01-09'],
  [
    'the last day of every third month from February',
    calendar('M', 'A', { DefDays: '1', Direction: 'E', Period: 3, PeriodStart: 2, PeriodEnd: 9 }),
    '2031-03-01',
    '2030-02-28 2030-05-31 2030-08-31 2031-02-28',
  ],
  [
    'every tenth day of a month from the 11th',
    calendar('M', 'I', { Interval: 10, IntervalStart: 11, IntervalEnd: 31 }),
    '2030-03-01',
    '2030-01-11 2030-01-21 2030-01-31 2030-02-11 2030-02-21',
  ],
  [
    'a day of every second year since 2007',
    calendar('Y', 'A', { DefDays: '24.12', Period: 2, PeriodStart: 2007, PeriodEnd: 0 }),
    '2034-01-01',
    '2031-12-24 2033-12-24',
  ],
  [
    'every third day around the end of February',
    calendar('Y', 'I', { Interval: 3, IntervalStart: '2702', IntervalEnd: '0203', PeriodStart: 2031 }),
    '2032-12-31',
    '2031-02-27 2031-03-02 2032-02-27 2032-03-01',
  ],
])('a keyword has %s', async (_, object, until, dates) => {
  const { client, diagnostics } = await install([object]);
  expect(diagnostics).toEqual([]);
  const found = await client.calendars.dates({ name: 'C', keyword: 'K', from: '2030-01-01', until });
  expect(found.join(' ')).toBe(dates);
});

test.each([
  ['every second week', calendar('W', 'A', { DefDays: 'MO', Period: 2 })],
  ['a weekday that is none', calendar('W', 'A', { DefDays: 'MO;DI' })],
  ['months that end before they begin', calendar('M', 'A', { DefDays: '1', PeriodStart: 9, PeriodEnd: 2 })],
  ['an interval from the end', calendar('M', 'I', { Interval: 2, IntervalStart: 1, IntervalEnd: 9, Direction: 'E' })],
  ['an interval over the new year', calendar('Y', 'I', { Interval: 1, IntervalStart: '2412', IntervalEnd: '0601' })],
  ['a date that is none', calendar('Y', 'A', { DefDays: '30.02' })],
  ['every second year since no year', calendar('Y', 'A', { DefDays: '1.1', Period: 2 })],
])('a keyword with %s is unsupported', async (_, object) => {
  const { diagnostics } = await install([object]);
  expect(diagnostics).toMatchObject([{ severity: 'unsupported', message: expect.stringContaining('keyword K') }]);
});
