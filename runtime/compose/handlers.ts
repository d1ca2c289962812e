import type { EngineContext } from '../client/engine-api.ts';
import type { Handler } from '../driver/handler.ts';
import type { RunObserver } from '../driver/settings.ts';
import { accessHandlers } from '../features/access/handlers.ts';
import { calendarHandlers } from '../features/calendars/handlers.ts';
import type { ContextOf } from '../features/common/context.ts';
import { definitionHandlers } from '../features/definitions/handlers.ts';
import { publishHandler } from '../features/events/handlers.ts';
import { runTopicObserver } from '../features/events/run-topics.ts';
import { executionObserver, serviceCallHandler } from '../features/integrations/handlers.ts';
import { storageHandlers } from '../features/integrations/storage/handlers.ts';
import { objectHandlers } from '../features/objects/handlers.ts';
import { failureObserver } from '../features/runs/on-failure.ts';
import { rollbackHandlers } from '../features/runs/rollback-handlers.ts';
import { backfillObserver, scheduleHandlers } from '../features/schedules/handlers.ts';
import { secretHandlers } from '../features/secrets/handlers.ts';
import { activityHandler } from '../features/state-machines/handlers.ts';
import { mockHandler } from '../features/state-machines/mocks.ts';
import { statisticsHandlers } from '../features/statistics/handlers.ts';
import { syncHandlers } from '../features/sync/handlers.ts';
import { taskHandler } from '../features/tasks/handlers.ts';
import { variableHandlers } from '../features/variables/handlers.ts';

/** The handlers that need nothing but their feature's context. */
export const FEATURE_HANDLERS: ((contextOf: ContextOf<EngineContext>) => Handler | Handler[])[] = [
  accessHandlers,
  activityHandler,
  calendarHandlers,
  definitionHandlers,
  mockHandler,
  objectHandlers,
  publishHandler,
  rollbackHandlers,
  scheduleHandlers,
  secretHandlers,
  (contextOf) =>
    serviceCallHandler(contextOf, async (...request) =>
      (await import('../step-functions/inside.ts')).serveInside(...request),
    ),
  statisticsHandlers,
  storageHandlers,
  syncHandlers,
  taskHandler,
  variableHandlers,
];

export const FEATURE_OBSERVERS: ((contextOf: ContextOf<EngineContext>) => RunObserver)[] = [
  backfillObserver,
  executionObserver,
  failureObserver,
  runTopicObserver,
];
