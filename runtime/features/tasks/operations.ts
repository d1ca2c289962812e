import type { ZodType } from 'zod';
import { firstArgument, labelled, ofRun, type Operations, type Zod } from '../common/operation.ts';
import { count, json, jsonObject, optionalText } from '../common/schemas.ts';
import type { ListedTask, TasksClient } from './client.ts';

const listedTask = (z: Zod) =>
  z.object({
    id: z.string(),
    runId: z.string(),
    title: z.string(),
    kind: z.string(),
    status: z.enum(['open', 'answered', 'cancelled', 'timed_out']),
    openedAt: z.string(),
    assignee: optionalText(z),
    groups: z.array(z.string()).optional(),
    excluded: optionalText(z),
    dueAt: optionalText(z),
    escalatedAt: optionalText(z),
    claimedBy: optionalText(z),
    answeredBy: optionalText(z),
    closedAt: optionalText(z),
  }) satisfies ZodType<ListedTask>;

export const taskOperations: Operations<TasksClient> = {
  list: {
    id: 'listHumanTasks',
    route: 'GET /v1/tasks',
    role: 'viewer',
    summary: 'List what waits for a person: human tasks, dialogs and prompts',
    args: ['...'],
    query: (z) =>
      z.strictObject({
        runId: optionalText(z),
        mine: z.stringbool().optional(),
        cursor: optionalText(z),
        limit: count(z, 500),
      }),
    answer: (z) => z.object({ items: z.array(listedTask(z)), cursor: optionalText(z) }),
    concerns: 'any',
  },
  get: {
    id: 'getHumanTask',
    route: 'GET /v1/tasks/{id}',
    role: 'viewer',
    summary: 'Read a task, with what it shows and asks',
    args: ['id'],
    answer: (z) =>
      listedTask(z).extend({
        description: optionalText(z),
        shown: z.array(z.object({ key: z.string(), label: z.string(), value: json(z) })),
        fields: jsonObject(z).describe('The JSON Schema of an answer'),
      }),
    concerns: ofRun,
  },
  answer: {
    id: 'answerHumanTask',
    route: 'POST /v1/tasks/{id}/answer',
    role: 'operator',
    summary: 'Answer a task with the values of its fields',
    args: ['id', 'body', '...'],
    answer: listedTask,
    concerns: ofRun,
    body: jsonObject,
    isKeyed: true,
    audit: (id, _values, options = {}) => [id, 'holder' in options && 'through a link'],
  },
  claim: {
    id: 'claimHumanTask',
    route: 'POST /v1/tasks/{id}/claim',
    role: 'operator',
    summary: 'Keep others from answering a task',
    args: ['id'],
    answer: listedTask,
    concerns: ofRun,
    audit: firstArgument,
  },
  release: {
    id: 'releaseHumanTask',
    route: 'POST /v1/tasks/{id}/release',
    role: 'operator',
    summary: 'Give up the claim on a task',
    args: ['id'],
    answer: listedTask,
    concerns: ofRun,
    audit: firstArgument,
  },
  link: {
    id: 'linkHumanTask',
    route: 'POST /v1/tasks/{id}/link',
    role: 'operator',
    summary: 'Make a link to a page on which the task can be answered once, without a token',
    args: ['id', '...'],
    answer: (z) => z.object({ path: z.string(), expiresAt: z.string() }),
    concerns: ofRun,
    body: (z) => z.strictObject({ for: optionalText(z), expiresIn: optionalText(z) }),
    audit: (id, options) => [id, labelled({ for: options?.for })],
  },
};
