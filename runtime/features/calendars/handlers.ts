import type { DateChange } from '../../commands/calendars.ts';
import type { Handler } from '../../driver/handler.ts';
import type { ContextOf } from '../common/context.ts';
import { commandsOf, idOf, type Named } from '../common/handlers.ts';
import { calendarSet } from './calendar-sets.ts';
import type { CalendarsContext } from './context.ts';
import { calendarService, changeDates } from './service.ts';

export function calendarHandlers(contextOf: ContextOf<CalendarsContext>): Handler[] {
  const command = commandsOf(contextOf);
  return [
    command<Named>('calendar.get', { name: 'string' }, (context, input) => calendarSet(context.declared, [input.name])),
    command<Named & { keyword: string; date?: string }>(
      'calendar.includes',
      { name: 'string', keyword: 'string', date: 'string?' },
      async (context, { date, ...query }) => {
        const day = (date ?? new Date(context.clock.now()).toISOString()).slice(0, 10);
        return (await calendarService(context).dates({ ...query, from: day, until: day })).length > 0;
      },
    ),
    command<DateChange>(
      'calendar.change',
      { name: 'string', keyword: 'string', from: 'string', until: 'string?', remove: 'boolean?' },
      (context, input, from) => changeDates(context, input, idOf(from)),
    ),
  ];
}
