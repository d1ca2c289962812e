import type { AgentsContext } from '../agents/context.ts';
import type { SchedulesContext } from '../schedules/context.ts';

export type EventsContext = SchedulesContext & AgentsContext;
