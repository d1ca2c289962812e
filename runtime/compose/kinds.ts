import type { EngineContext } from '../client/engine-api.ts';
import { ISSUER } from '../features/access/issuers/issuer.ts';
import { issuerKind } from '../features/access/issuers/kind.ts';
import { calendarKind } from '../features/calendars/kind.ts';
import { installedIn } from '../features/definitions/check-context.ts';
import { settingsKind } from '../features/definitions/settings-kind.ts';
import { eventKind } from '../features/events/kind.ts';
import type { Kinds } from '../features/objects/kind.ts';
import { Objects } from '../features/objects/objects.ts';
import { scheduleKind } from '../features/schedules/kind.ts';
import { secretSourceKind } from '../features/secrets/sources/kind.ts';
import { SECRET_SOURCE } from '../features/secrets/sources/source.ts';
import { syncKind } from '../features/sync/kind.ts';
import { variableKind } from '../features/variables/kind.ts';

/** Every kind of object that a file can declare, in the order in which they are installed. */
export const KINDS: Kinds<EngineContext> = {
  [SECRET_SOURCE]: secretSourceKind,
  [ISSUER]: issuerKind,
  variable: variableKind,
  sync: syncKind,
  calendar: calendarKind,
  settings: settingsKind,
  schedule: scheduleKind,
  event: eventKind,
};

export const objectsIn = (context: EngineContext) => new Objects(context, KINDS, () => installedIn(context));
