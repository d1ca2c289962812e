import { z } from 'zod';
import type { ControlOptions, Run } from '../../client/client.ts';
import { definitionFile, json, jsonObject, run, unzip, zips } from '../../features/runs/schemas.ts';
import type { Operations } from '../../features/runs/service.ts';
import { targetOfRun } from '../guard.ts';
import { route } from '../route.ts';

function control<Body>(
  verb: string,
  summary: string,
  body: z.ZodType<Body>,
  apply: (operations: Operations, runId: string, body: Body, options: ControlOptions) => Promise<Run>,
  bringsCode?: (body: Body) => boolean,
) {
  return route({
    id: `${verb}Run`,
    method: 'post',
    path: `/v1/runs/{id}/${verb}`,
    role: 'operator',
    bringsCode,
    summary,
    body,
    answer: run,
    isKeyed: true,
    handle: (call) => apply(call.operations, call.param('id'), call.body, { idempotencyKey: call.idempotencyKey }),
  });
}

const nothing = z.strictObject({});
const token = z.string();

export const controlRoutes = [
  control(
    'cancel',
    'Cancel a run, its children and its running actions',
    z.strictObject({ reason: z.string().max(1000).optional() }),
    (operations, runId, { reason }, options) => operations.cancel(runId, reason, options),
  ),
  control('suspend', 'Let a run start no further step', nothing, (operations, runId, _body, options) =>
    operations.suspend(runId, options),
  ),
  control('resume', 'Let a suspended run go on', nothing, (operations, runId, _body, options) =>
    operations.resume(runId, options),
  ),
  control(
    'restart',
    'Go on with a run that failed or was cancelled',
    z.strictObject({
      from: z.string().optional(),
      variables: jsonObject.optional(),
      latest: z.boolean().optional(),
      definition: definitionFile.optional(),
      packs: zips,
    }),
    (operations, runId, body, options) => operations.restart(runId, { ...body, ...options, packs: unzip(body.packs) }),
    ({ definition, packs = [] }) => definition !== undefined || packs.length > 0,
  ),
  control(
    'skip',
    'Go on as if a step had succeeded',
    z.strictObject({ step: z.string().optional(), output: json.optional() }),
    (operations, runId, body, options) => operations.skip(runId, { ...body, ...options }),
  ),
  control('rollback', 'Start a run that undoes what this one has done', nothing, (operations, runId, _body, options) =>
    operations.rollBack(runId, options),
  ),
  control(
    'signal',
    'Send a signal to a run',
    z.strictObject({ name: z.string(), payload: json.optional() }),
    (operations, runId, { name, payload }, options) => operations.signal(runId, name, payload, options),
  ),
  route({
    id: 'answerTask',
    method: 'post',
    path: '/v1/task-answers',
    role: 'operator',
    summary: 'Send the output, the error or a heartbeat for a task token',
    body: z.union(
      [
        z.strictObject({
          token,
          error: z.strictObject({ name: z.string().optional(), message: z.string().optional() }),
        }),
        z.strictObject({ token, heartbeat: z.literal(true) }),
        z.strictObject({ token, output: json }),
      ],
      'Give "token", and one of "output", "error" and "heartbeat"',
    ),
    target: (call) => targetOfRun(call, call.body.token),
    answer: run,
    isKeyed: true,
    handle: ({ operations, body: { token, ...answer }, idempotencyKey }) =>
      operations.answerTask(token, answer, { idempotencyKey }),
  }),
];
