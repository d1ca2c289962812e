import { PackrunError } from '../../base/errors.ts';
import { isDeeperThan } from '../../base/json.ts';
import { ACTION_PREFIX } from '../../commands/basic.ts';
import { addressIn, readRun } from '../common/run-lookup.ts';
import { withExpectedEnd } from '../statistics/forecasts.ts';
import type { RunPage, RunQuery, RunsService } from './client.ts';
import type { RunsContext } from './context.ts';
import { answerTask, restart, signal, skip, steer } from './controlling.ts';
import { definitionOf, historyOf, positionIn } from './inspecting.ts';
import { rollBack } from './rolling-back.ts';
import { start } from './starting.ts';
import { awaitEnd } from './waiting.ts';

const DEEPEST = 500;

/** A copy as JSON holds it. The driver counts on its values never changing, and on reading back what it stored. */
function asData<T>(value: T): T {
  if (isDeeperThan(value, DEEPEST)) {
    throw new PackrunError('invalid', `The value is nested more than ${DEEPEST} levels deep. Flatten it.`);
  }
  return value === undefined ? value : (JSON.parse(JSON.stringify(value)) as T);
}

export function runService(context: RunsContext): RunsService {
  const service: RunsService = {
    start: async (target, input = {}, options = {}) => start(context, target, asData(input), options),
    invoke: (name, input, options) => service.start(ACTION_PREFIX + name, input, options),
    async getRun(runId, options = {}) {
      let plan = '';
      const run = await awaitEnd(context, addressIn(context, runId), options, async () => {
        const summary = await readRun(context, runId);
        plan = summary.meta.plan;
        return summary;
      });
      return withExpectedEnd(context, run, plan);
    },
    async listRuns(query = {}) {
      const page = await listRuns(context, query);
      const { targets } = context.caller;
      return targets
        ? { ...page, items: page.items.filter((it) => targets.includes(it.name) && !it.parentRunId) }
        : page;
    },
    history: (runId, query = {}) => historyOf(context, runId, query),
    runDefinition: (runId) => definitionOf(context, runId),
    runPosition: (runId) => positionIn(context, runId),
    cancel: (runId, reason, options) => steer(context, runId, { type: 'cancel', reason }, options?.idempotencyKey),
    suspend: (runId, options) => steer(context, runId, { type: 'suspend' }, options?.idempotencyKey),
    resume: (runId, options) => steer(context, runId, { type: 'resume' }, options?.idempotencyKey),
    restart: async (runId, options = {}) =>
      restart(context, runId, { ...options, variables: asData(options.variables) }),
    skip: async (runId, options = {}) => skip(context, runId, asData(options)),
    rollBack: (runId, options) => rollBack(context, runId, options?.idempotencyKey),
    signal: async (runId, name, payload = null, options) =>
      signal(context, runId, name, asData(payload), options?.idempotencyKey),
    answerTask: async (token, answer, options) => answerTask(context, token, asData(answer), options?.idempotencyKey),
  };
  return service;
}

/** All that fit, whatever the caller is limited to. */
export function listRuns(context: RunsContext, query: RunQuery): Promise<RunPage> {
  return context.runList.page(context.namespace, query, (run, plan) => withExpectedEnd(context, run, plan));
}
