import { firstArgument, type Operations } from '../common/operation.ts';
import { json } from '../common/schemas.ts';
import type { Events } from './client.ts';

export const eventOperations: Operations<Events> = {
  publish: {
    id: 'publishEvent',
    route: 'POST /v1/events',
    role: 'operator',
    summary: 'Start what has subscribed to a topic',
    args: ['topic', 'payload', '...'],
    body: (z) => z.strictObject({ topic: z.string(), payload: json(z).optional() }),
    answer: (z) =>
      z.object({
        runIds: z.array(z.string()),
        refused: z.array(z.object({ event: z.string(), message: z.string() })).optional(),
      }),
    isKeyed: true,
    audit: firstArgument,
  },
};
