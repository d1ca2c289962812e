import type { EventsContext } from '../events/context.ts';
import type { VariablesContext } from '../variables/context.ts';

/** What the requests of an action can reach. */
export type RequestsContext = EventsContext & VariablesContext;
