import type { ZodType } from 'zod';
import { ESTIMATE_METHODS } from '../../commands/settings.ts';
import { firstArgument, type Operations, type Zod } from '../common/operation.ts';
import { json, optionalText, time, zips } from '../common/schemas.ts';
import { definitionFile, kind } from '../definitions/schemas.ts';
import type { Runtimes, StatisticsClient } from './client.ts';

const ms = (z: Zod) => z.number().optional();

const runtimes = (z: Zod) =>
  z.object({
    name: z.string(),
    kind: kind(z),
    count: z.int(),
    failures: z.int().optional(),
    minMs: ms(z),
    medianMs: ms(z),
    meanMs: ms(z),
    p95Ms: ms(z),
    maxMs: ms(z),
    lastAt: time(z).optional(),
    estimate: z.object({ ms: z.number(), method: z.enum(ESTIMATE_METHODS), runs: z.int() }).optional(),
    recent: z.array(z.object({ endedAt: time(z), ms: z.number(), estimatedMs: ms(z) })),
  }) satisfies ZodType<Runtimes>;

const forecastSchema = (z: Zod) =>
  z.object({
    name: z.string(),
    basis: z.enum(['history', 'steps', 'none']),
    ms: z.number(),
    lowMs: ms(z),
    highMs: ms(z),
    startAt: z.string(),
    expectedEndAt: z.string(),
    criticalPath: z.array(
      z.object({
        step: z.string(),
        target: optionalText(z),
        startMs: z.number(),
        ms: z.number(),
        times: z.int().optional(),
      }),
    ),
    unknown: z.array(z.string()),
  });

export const statisticsOperations: Operations<StatisticsClient> = {
  runtimes: {
    id: 'getRuntimes',
    route: 'GET /v1/stats/{name}',
    role: 'viewer',
    summary: 'Tell how long an action or a definition takes',
    args: ['name'],
    answer: runtimes,
  },
  estimates: {
    forecast: {
      id: 'forecast',
      route: 'POST /v1/forecast',
      role: 'viewer',
      summary: 'Tell when a run would end, and its critical path. Runs nothing',
      args: ['...'],
      body: (z) =>
        z.strictObject({
          target: z.union([z.string(), definitionFile(z)]),
          input: json(z).optional(),
          startAt: optionalText(z),
          packs: zips(z),
        }),
      answer: forecastSchema,
      packs: ['packs'],
      isRepeatable: true,
      audit: 'none',
    },
    reset: {
      id: 'resetRuntimes',
      route: 'POST /v1/stats/{name}/reset',
      role: 'operator',
      summary: 'Forget the runtimes of an action or a definition so far',
      args: ['name'],
      isRepeatable: true,
      audit: firstArgument,
    },
  },
};
