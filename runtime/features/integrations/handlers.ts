import { SERVICE_CALL } from '../../commands/services.ts';
import type { Handler } from '../../driver/handler.ts';
import type { AssumeRole } from '../../hosts/lambda/invoke-handler.ts';
import type { ContextOf } from '../common/context.ts';
import { CallError } from './call-error.ts';
import type { IntegrationsContext } from './context.ts';

/** Calls that are under way, and jobs that are waited for. */
const CALLS_PER_RUN = 1000;

/** Loads nothing until a run makes a call. */
export function serviceCallHandler(contextOf: ContextOf<IntegrationsContext>): Handler {
  const load = () => import('./calls.ts');
  return {
    name: SERVICE_CALL,
    mostPerRun: async () => CALLS_PER_RUN,
    handle: async (dispatch) => (await load()).handleCall(contextOf(dispatch.namespace), dispatch),
    cancel: async (dispatch) => (await load()).cancelCall(contextOf(dispatch.namespace), dispatch),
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
