import { placeholdersIn } from '../../languages/script/values/placeholders.ts';
import type { Conversion } from './conversion.ts';
import { attributesOf, zoneIn } from './settings.ts';
import { calendarOf, namesOf, overridesOf, valuesOfTask } from './workflows.ts';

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
    const isToday = hour !== undefined && after.count('ErlstStDays') === 0;
    if (!isToday || !target || (task.at('calendars').has('CaleOn') && !calendar)) {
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
