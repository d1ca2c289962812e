import { z } from 'zod';
import { route, type Call } from '../../api/route.ts';
import { PackrunError } from '../../base/errors.ts';
import { RUN_STATUSES } from '../../client/client.ts';
import type { Declaration } from '../../commands/objects.ts';
import { count, definitionFile, json, jsonObject, unzip, zips } from '../runs/schemas.ts';
import { syncRoutes } from '../sync/operations.ts';
import { variableRoutes } from '../variables/operations.ts';

const text = z.string().optional();
const texts = z.array(z.string());
const nothing = z.object({});
const declaration = jsonObject as z.ZodType<Declaration>;

const schedule = z.object({
  name: z.string(),
  target: z.string(),
  when: z.string(),
  timeZone: z.string(),
  paused: z.boolean(),
  nextAt: text,
  problem: text,
  last: z.object({ dueAt: z.string(), runId: text, status: z.enum(RUN_STATUSES).optional(), error: text }).optional(),
});

const forecast = z.object({
  name: z.string(),
  basis: z.enum(['history', 'steps', 'none']),
  ms: z.number(),
  lowMs: z.number().optional(),
  highMs: z.number().optional(),
  startAt: z.string(),
  expectedEndAt: z.string(),
  criticalPath: z.array(
    z.object({ step: z.string(), target: text, startMs: z.number(), ms: z.number(), times: z.int().optional() }),
  ),
  unknown: texts,
});

/** As its runs are named. A schedule whose target has gone can still be paused. */
async function targetOfSchedule(call: Call<unknown, unknown>): Promise<string> {
  const { operations } = call;
  const target = (await operations.objects.get('schedule', call.param('name'))).target as string;
  try {
    return (await operations.describe(target)).name;
  } catch (error) {
    if (error instanceof PackrunError && error.code === 'not_found') return target;
    throw error;
  }
}

export const objectRoutes = [
  route({
    id: 'listObjects',
    method: 'get',
    path: '/v1/objects',
    role: 'viewer',
    summary: 'List the declared objects',
    query: z.strictObject({ kind: text }),
    answer: z.object({ items: z.array(z.object({ kind: z.string(), name: z.string(), title: text })) }),
    handle: async ({ operations, query }) => ({ items: await operations.objects.list(query.kind) }),
  }),
  route({
    id: 'putObject',
    method: 'post',
    path: '/v1/objects',
    role: 'author',
    summary: 'Create, replace or change one object',
    isKeyed: true,
    body: z.strictObject({ object: declaration, mode: z.enum(['create', 'replace', 'merge']).optional() }),
    answer: declaration,
    handle: (call) => call.operations.objects.put(call.body, call.idempotencyKey),
  }),
  route({
    id: 'getObject',
    method: 'get',
    path: '/v1/objects/{kind}/{name}',
    role: 'viewer',
    summary: "Read an object's declaration",
    answer: declaration,
    handle: (call) => call.operations.objects.get(call.param('kind'), call.param('name')),
  }),
  route({
    id: 'removeObject',
    method: 'delete',
    path: '/v1/objects/{kind}/{name}',
    role: 'author',
    summary: 'Remove an object, with all that it holds',
    answer: nothing,
    handle: (call) =>
      call.operations.objects.remove(call.param('kind'), call.param('name'), call.idempotencyKey).then(() => ({})),
  }),
  ...variableRoutes,
  ...syncRoutes,
  route({
    id: 'listCalendarDates',
    method: 'get',
    path: '/v1/calendars/{name}/dates',
    role: 'viewer',
    summary: 'List the dates of a keyword, by default for a year from today',
    query: z.strictObject({ keyword: z.string(), from: text, until: text }),
    answer: z.object({ items: texts }),
    handle: async (call) => ({
      items: await call.operations.calendars.dates({ name: call.param('name'), ...call.query }),
    }),
  }),
  route({
    id: 'changeCalendarDates',
    method: 'post',
    path: '/v1/calendars/{name}/dates',
    role: 'operator',
    summary: 'Add dates to a keyword, or take them out',
    isKeyed: true,
    body: z.strictObject({ keyword: z.string(), from: z.string(), until: text, remove: z.boolean().optional() }),
    answer: nothing,
    handle: (call) =>
      call.operations.calendars
        .change({ name: call.param('name'), ...call.body }, call.idempotencyKey)
        .then(() => ({})),
  }),
  route({
    id: 'importCalendar',
    method: 'post',
    path: '/v1/calendars/{name}/import',
    role: 'author',
    summary: "Make a keyword the days of an iCalendar file's events",
    body: z.strictObject({ keyword: z.string(), ics: z.string() }),
    answer: z.object({ dates: texts }),
    handle: (call) => call.operations.calendars.import(call.param('name'), call.body.keyword, call.body.ics),
  }),
  route({
    id: 'listSchedules',
    method: 'get',
    path: '/v1/schedules',
    role: 'viewer',
    summary: 'List the schedules, with their last and next start',
    answer: z.object({ items: z.array(schedule) }),
    handle: async ({ operations }) => ({ items: await operations.schedules.list() }),
  }),
  route({
    id: 'listScheduleTimes',
    method: 'get',
    path: '/v1/schedules/{name}/next',
    role: 'viewer',
    summary: 'List the coming starts of a schedule',
    query: z.strictObject({ count: count(1000), after: text }),
    answer: z.object({ items: texts }),
    handle: async (call) => ({ items: await call.operations.schedules.next(call.param('name'), call.query) }),
  }),
  route({
    id: 'pauseSchedule',
    method: 'post',
    path: '/v1/schedules/{name}/pause',
    role: 'operator',
    target: targetOfSchedule,
    summary: 'Stop a schedule from starting runs',
    answer: nothing,
    handle: (call) => call.operations.schedules.pause(call.param('name')).then(() => ({})),
  }),
  route({
    id: 'resumeSchedule',
    method: 'post',
    path: '/v1/schedules/{name}/resume',
    role: 'operator',
    target: targetOfSchedule,
    summary: 'Let a paused schedule go on from now',
    answer: nothing,
    handle: (call) => call.operations.schedules.resume(call.param('name')).then(() => ({})),
  }),
  route({
    id: 'forecast',
    method: 'post',
    path: '/v1/forecast',
    role: 'viewer',
    summary: 'Tell when a run would end, and its critical path. Runs nothing',
    body: z.strictObject({
      target: z.union([z.string(), definitionFile]),
      input: json.optional(),
      startAt: text,
      packs: zips,
    }),
    answer: forecast,
    handle: ({ operations, body }) => operations.estimates.forecast({ ...body, packs: unzip(body.packs) }),
  }),
  route({
    id: 'resetRuntimes',
    method: 'post',
    path: '/v1/stats/{name}/reset',
    role: 'operator',
    summary: 'Forget the runtimes of an action or a definition so far',
    answer: nothing,
    handle: (call) => call.operations.estimates.reset(call.param('name')).then(() => ({})),
  }),
];
