import { z } from 'zod';
import { targetOfRun } from '../../api/guard.ts';
import { route, type Call } from '../../api/route.ts';
import { count, json, jsonObject } from '../runs/schemas.ts';
import type { ListedTask } from './client.ts';

const text = z.string();

const listedTask = z.object({
  id: text,
  runId: text,
  title: text,
  kind: text,
  status: z.enum(['open', 'answered', 'cancelled', 'timed_out']),
  openedAt: text,
  assignee: text.optional(),
  groups: z.array(text).optional(),
  excluded: text.optional(),
  dueAt: text.optional(),
  escalatedAt: text.optional(),
  claimedBy: text.optional(),
  answeredBy: text.optional(),
  closedAt: text.optional(),
}) satisfies z.ZodType<ListedTask>;

const task = listedTask.extend({
  description: text.optional(),
  shown: z.array(z.object({ key: text, label: text, value: json })),
  fields: jsonObject.describe('The JSON Schema of an answer'),
});

const target = (call: Pick<Call<unknown, unknown>, 'operations' | 'param'>) => targetOfRun(call, call.param('id'));
const change = (verb: string) =>
  ({
    id: `${verb}HumanTask`,
    method: 'post',
    path: `/v1/tasks/{id}/${verb}`,
    role: 'operator',
    target,
    answer: listedTask,
  }) as const;

export const taskRoutes = [
  route({
    id: 'listHumanTasks',
    method: 'get',
    path: '/v1/tasks',
    role: 'viewer',
    target: 'any',
    summary: 'List what waits for a person: human tasks, dialogs and prompts',
    query: z.strictObject({
      runId: text.optional(),
      mine: z.stringbool().optional(),
      cursor: text.optional(),
      limit: count(500),
    }),
    answer: z.object({ items: z.array(listedTask), cursor: text.optional() }),
    async handle(call) {
      const { targets } = call.principal;
      const { items, cursor } = await call.operations.tasks.list(call.query);
      const names = await Promise.all(items.map(async ({ runId }) => targets && targetOfRun(call, runId)));
      return { items: items.filter((_, index) => !targets || targets.includes(names[index]!)), cursor };
    },
  }),
  route({
    id: 'getHumanTask',
    method: 'get',
    path: '/v1/tasks/{id}',
    role: 'viewer',
    target,
    summary: 'Read a task, with what it shows and asks',
    answer: task,
    handle: (call) => call.operations.tasks.get(call.param('id')),
  }),
  route({
    ...change('answer'),
    summary: 'Answer a task with the values of its fields',
    body: jsonObject,
    isKeyed: true,
    handle: (call) =>
      call.operations.tasks.answer(call.param('id'), call.body, { idempotencyKey: call.idempotencyKey }),
  }),
  route({
    ...change('claim'),
    summary: 'Keep others from answering a task',
    handle: (call) => call.operations.tasks.claim(call.param('id')),
  }),
  route({
    ...change('release'),
    summary: 'Give up the claim on a task',
    handle: (call) => call.operations.tasks.release(call.param('id')),
  }),
  route({
    ...change('link'),
    summary: 'Make a link to a page on which the task can be answered once, without a token',
    body: z.strictObject({ for: text.optional(), expiresIn: text.optional() }),
    answer: z.object({ path: text, expiresAt: text }),
    handle: (call) => call.operations.tasks.link(call.param('id'), call.body),
  }),
];
