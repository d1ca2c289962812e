import { calendarKind } from '../features/calendars/kind.ts';
import { settingsKind } from '../features/definitions/settings-kind.ts';
import { eventKind } from '../features/events/kind.ts';
import type { ObjectKind } from '../features/objects/kind.ts';
import { scheduleKind } from '../features/schedules/kind.ts';
import { syncKind } from '../features/sync/kind.ts';
import { variableKind } from '../features/variables/kind.ts';

/** Every kind of object that a file can declare, in the order in which they are installed. */
export const KINDS: Record<string, ObjectKind> = {
  variable: variableKind,
  sync: syncKind,
  calendar: calendarKind,
  settings: settingsKind,
  schedule: scheduleKind,
  event: eventKind,
};
