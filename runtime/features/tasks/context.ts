import type { EventsContext } from '../events/context.ts';

/** A task announces itself through events. */
export type TasksContext = EventsContext;
