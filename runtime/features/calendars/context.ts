import type { Needs } from '../common/context.ts';
import type { ObjectsContext } from '../objects/context.ts';

export type CalendarsContext = ObjectsContext & Needs<'clock'>;
