import { firstArgument, labelled, type Operations } from '../common/operation.ts';
import { count, optionalText } from '../common/schemas.ts';
import { RUN_STATUSES } from '../runs/client.ts';
import { run } from '../runs/schemas.ts';
import type { SchedulesClient } from './client.ts';

export const scheduleOperations: Operations<SchedulesClient> = {
  list: {
    id: 'listSchedules',
    route: 'GET /v1/schedules',
    role: 'viewer',
    summary: 'List the schedules, with their last and next start',
    args: [],
    items: (z) =>
      z.object({
        name: z.string(),
        target: z.string(),
        when: z.string(),
        timeZone: z.string(),
        paused: z.boolean(),
        nextAt: optionalText(z),
        problem: optionalText(z),
        failures: z.int().optional().describe('How many of its last runs have failed in a row, from 2 on.'),
        last: z
          .object({
            dueAt: z.string(),
            runId: optionalText(z),
            status: z.enum(RUN_STATUSES).optional(),
            error: optionalText(z),
          })
          .optional(),
      }),
  },
  next: {
    id: 'listScheduleTimes',
    route: 'GET /v1/schedules/{name}/next',
    role: 'viewer',
    summary: 'List the coming starts of a schedule',
    args: ['name', '...'],
    query: (z) => z.strictObject({ count: count(z, 1000), after: optionalText(z) }),
    items: (z) => z.string(),
  },
  forecast: {
    id: 'forecastSchedules',
    route: 'GET /v1/forecast',
    role: 'viewer',
    summary: 'List what the schedules would start in a time range, and when it would end. Runs nothing',
    args: ['...'],
    query: (z) =>
      z.strictObject({
        from: z.string().max(100).optional().describe('Default: now.'),
        until: z.string().max(100).optional().describe('It includes its minute or day. Default: 24 hours later.'),
        timeZone: z.string().max(100).optional().describe('Of times without an offset, and of the answer.'),
        schedule: z.string().max(500).optional().describe('A name, with * and ?.'),
      }),
    answer: (z) =>
      z.object({
        from: z.string(),
        until: z.string(),
        starts: z.array(
          z.object({
            schedule: z.string(),
            target: z.string(),
            paused: z.boolean(),
            dueAt: z.string(),
            overlap: z.enum(['skipped', 'queued', 'replaced']).optional(),
            expectedEndAt: optionalText(z),
            unknown: z.array(z.string()),
          }),
        ),
        expectedEndAt: optionalText(z),
        problems: z.array(z.object({ schedule: z.string(), message: z.string() })),
      }),
  },
  run: {
    id: 'runSchedule',
    route: 'POST /v1/schedules/{name}/run',
    role: 'operator',
    summary: "Start a schedule's target now, with its input and under its overlap policy",
    args: ['name', '...'],
    answer: run,
    isKeyed: true,
    starts: true,
    waitSeconds: 0,
    concerns: (schedule) => ({ schedule }),
    audit: firstArgument,
  },
  backfill: {
    id: 'backfillSchedule',
    route: 'POST /v1/schedules/{name}/backfill',
    role: 'operator',
    summary: 'Start a run for each past due time of a range that has had none. Gives the run that does this',
    args: ['name', ['from', 'until'], '...'],
    body: (z) =>
      z.strictObject({
        from: z.string().max(100).describe("Without an offset, a date or time is in the schedule's time zone."),
        until: z.string().max(100).describe('It includes its minute or day.'),
      }),
    answer: run,
    isKeyed: true,
    starts: true,
    waitSeconds: 0,
    concerns: (schedule) => ({ schedule }),
    audit: (name, { from, until }) => [name, labelled({ from, until })],
  },
  pause: {
    id: 'pauseSchedule',
    route: 'POST /v1/schedules/{name}/pause',
    role: 'operator',
    summary: 'Stop a schedule from starting runs',
    args: ['name'],
    isRepeatable: true,
    concerns: (schedule) => ({ schedule }),
    audit: firstArgument,
  },
  resume: {
    id: 'resumeSchedule',
    route: 'POST /v1/schedules/{name}/resume',
    role: 'operator',
    summary: 'Let a paused schedule go on from now',
    args: ['name'],
    isRepeatable: true,
    concerns: (schedule) => ({ schedule }),
    audit: firstArgument,
  },
};
