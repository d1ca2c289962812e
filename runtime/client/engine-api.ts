import type { RequestsContext } from '../features/actions/context.ts';
import type { AdminContext } from '../features/admin/context.ts';
import type { BaseContext, ContextOf } from '../features/common/context.ts';
import type { Caller } from '../features/common/principal.ts';
import type { IntegrationsContext } from '../features/integrations/context.ts';
import type { Monitor } from '../telemetry/monitor.ts';
import type { FullClient } from './operations.ts';

/** All that the features need, for one caller in one namespace. */
export type EngineContext = BaseContext & AdminContext & RequestsContext & IntegrationsContext;

/** The engine as the ways in see it. */
export interface EngineApi {
  monitors: Monitor[];
  context: ContextOf<EngineContext>;
  /** Without a caller, on behalf of the user of this process. Changes go into the audit log. */
  client(namespace?: string, caller?: Caller): FullClient;
}
