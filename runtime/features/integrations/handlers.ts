import type { JsonObject } from '../../base/json.ts';
import { SERVICE_CALL } from '../../commands/services.ts';
import type { Dispatch, Handler } from '../../driver/handler.ts';
import type { RunObserver } from '../../driver/settings.ts';
import type { AssumeRole } from '../../hosts/lambda/invoke-handler.ts';
import type { ContextOf } from '../common/context.ts';
import { CallError } from './call-error.ts';
import type { IntegrationsContext } from './context.ts';

/** Calls that are under way, and jobs that are waited for. */
const CALLS_PER_RUN = 1000;

/** Loads nothing until a run makes a call. `serve` is the API of Step Functions, which stands above the features. */
export function serviceCallHandler<Context extends IntegrationsContext>(
  contextOf: ContextOf<Context>,
  serve: (context: Context, operation: string, body: JsonObject, signal: AbortSignal) => Promise<JsonObject>,
): Handler {
  const load = () => import('./calls.ts');
  async function serviceOf(dispatch: Dispatch) {
    const { namespace, startedBy, runId, traceparent, signal } = dispatch;
    const context = contextOf(namespace, { user: startedBy ?? `run:${runId}`, groups: [], traceparent });
    return (await load()).serviceFor(context, dispatch, (operation, body) => serve(context, operation, body, signal));
  }
  return {
    name: SERVICE_CALL,
    mostPerRun: async () => CALLS_PER_RUN,
    handle: async (dispatch) => (await load()).handleCall(await serviceOf(dispatch)),
    cancel: async (dispatch) => (await load()).cancelCall(await serviceOf(dispatch)),
  };
}

/** Tells a Task that the execution which it has started here has ended. */
export function executionObserver(contextOf: ContextOf<IntegrationsContext>): RunObserver {
  return {
    async ended({ namespace, meta: { parent, context } }) {
      if (context && parent && parent.id < 0)
        await contextOf(namespace).driver.nudge({ namespace, runId: parent.runId, id: -parent.id });
    },
  };
}

/** For a Task that calls a Lambda function with `Credentials`. */
export function roleAssumer(contextOf: ContextOf<IntegrationsContext>): AssumeRole {
  return async (namespace, roleArn) => {
    try {
      return { credentials: await (await contextOf(namespace).aws()).credentials(roleArn) };
    } catch (error) {
      if (error instanceof CallError) return { error: error.failure };
      throw error;
    }
  };
}
