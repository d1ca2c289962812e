import { setOwn } from '../../base/json.ts';
import { dayOf } from '../../commands/calendar-days.ts';
import type { DayRule } from '../../commands/calendars.ts';
import { placeholdersIn } from '../../languages/script/values/placeholders.ts';
import type { Conversion } from './conversion.ts';
import { attributesOf, zoneIn } from './settings.ts';
import { calendarOf, namesOf, overridesOf, valuesOfTask } from './workflows.ts';
import type { Element } from './xml.ts';

const two = (digits: string) => digits.trim().padStart(2, '0');
const partsOf = (text: string) => text.split(/[;,]/).flatMap((part) => part.trim() || []);
const isDate = (text: string) => !Number.isNaN(dayOf(text));

/** Nothing for a keyword whose form is not documented: weekly, group and roll keywords, and intervals. */
function daysOf(keyword: Element): DayRule | undefined {
  const type = keyword.code('CType');
  if (type === 'S') {
    const dates = keyword
      .all('Static/Month')
      .flatMap((month) => partsOf(month.text).map((day) => `${month.get('yyyy')}-${two(month.get('mm'))}-${two(day)}`));
    return dates.every(isDate) ? { dates } : undefined;
  }
  const rule = keyword.at('Dynamic');
  const days = partsOf(rule.get('DefDays') || keyword.get('DefDays'));
  const [first, last, isFromEnd] = [rule.count('PeriodStart'), rule.count('PeriodEnd'), rule.code('Direction') === 'E'];
  if (keyword.code('SType') !== 'A' || rule.count('Period') > 1 || days.length === 0 || first > 1) return undefined;
  if (type === 'M' && [0, 12].includes(last) && days.every((day) => /^(0?[1-9]|[12]\d|3[01])$/.test(day))) {
    return { monthly: days.map((day) => (isFromEnd ? -Number(day) : Number(day))) };
  }
  const yearly = days.map((day) => day.split('.').filter(Boolean).map(two).reverse().join('-'));
  return type === 'Y' && last === 0 && !isFromEnd && yearly.every((day) => isDate(`2000-${day}`))
    ? { yearly }
    : undefined;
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

/** Each task becomes a schedule. Automic's start only when someone starts them, so ours are paused. */
export function convertSchedule(conversion: Conversion): void {
  const { element } = conversion;
  const attributes = attributesOf(conversion);
  const all = element.all('JSCH/JschStruct/task');
  const tasks = all.filter((task) => !task.get('OType').startsWith('<'));
  if (attributes.count('Period') > 1)
    return conversion.refuse(attributes, 'Only a schedule whose period is one day can be read. Use a calendar.');
  if (
    element
      .at('SCRIPT/MSCRI')
      .text.split('\n')
      .some((line) => /^\s*[^!\s]/.test(line)) ||
    element.all('SYNCREF/Syncs/row').length > 0
  ) {
    conversion.warn(
      element,
      'ignored-setting',
      "A schedule's own script and sync objects are left out. Give them to its tasks.",
    );
  }
  const names = namesOf(all);
  const schedules = new Map<string, object>();
  for (const task of tasks) {
    const after = task.at('after');
    const [, hour, minute] = /^(\d\d):(\d\d)/.exec(after.get('ErlstStTime')) ?? [];
    const calendar = calendarOf(conversion, task);
    const target = conversion.refer(task.get('Object'), task.line);
    if (hour === undefined || !target || (task.at('calendars').has('CaleOn') && !calendar)) {
      conversion.refuse(task, 'A task of the schedule is left out, since its object or its time cannot be read.');
    } else if (after.get('ActFlg') === '0') {
      conversion.warn(task, 'ignored-setting', `The inactive task ${target} is left out.`);
    } else {
      if (task.at('result').get('RWhen') || task.all('postconditions/*/conditions/*').length > 0) {
        conversion.refuse(task, 'A task of a schedule cannot react to its own result. Put it in a workflow.');
      }
      const input = valuesOfTask(conversion, task);
      if (Object.values(input ?? {}).some((value) => placeholdersIn(String(value)).some((it) => it.isCertain))) {
        conversion.refuse(task, 'A task of a schedule cannot have a placeholder as a value. Give it to its object.');
      }
      const schedule = {
        target,
        title: conversion.title || undefined,
        cron: `${Number(minute)} ${Number(hour)} * * *`,
        timeZone: zoneIn(conversion, after, 'ErlstStTimeTZ') ?? zoneIn(conversion, attributes, 'TZ'),
        calendar: calendar && { [calendar.match]: calendar.keywords },
        input,
        settings: overridesOf(conversion, task),
        overlap: 'allow',
        missed: 'skip',
        paused: true,
      };
      schedules.set(`${conversion.name}:${names.get(task.get('Lnr'))}`, schedule);
    }
  }
  // Without its unsupported part, a task would start at another time, or alone.
  if (conversion.isRefused) return;
  for (const [name, schedule] of schedules) conversion.declare('schedule', schedule, name);
  conversion.suffix = undefined;
  conversion.warn(
    element,
    'paused',
    'Its tasks are installed as paused schedules. Start each with "packrun schedules resume".',
  );
}
