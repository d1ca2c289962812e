import { PackrunError } from '../../base/errors.ts';
import { hashOf } from '../../base/fingerprint.ts';
import { isObject, type Json, type JsonObject } from '../../base/json.ts';
import { isOptimised, sdkActionOf, type ServiceCall } from '../../commands/services.ts';
import type { Deferral, Dispatch, Reply } from '../../driver/handler.ts';
import { CallError, invalidCall, TASK_FAILED } from './call-error.ts';
import type { IntegrationsContext } from './context.ts';
import { invokeApi } from './http/api-gateway.ts';
import { invokeHttp } from './http/http-task.ts';
import { JobWait } from './jobs.ts';
import { INTEGRATIONS, NAMINGS } from './optimised/index.ts';
import type { Integration, Service } from './optimised/integration.ts';

/** How often a call is made before the death of its drivers counts as its own doing. */
const MOST_CALLS = 5;

const callOf = ({ command }: Dispatch) => command.input as ServiceCall;

export async function handleCall(context: IntegrationsContext, dispatch: Dispatch): Promise<Reply | Deferral> {
  const { clock } = context;
  const [startedAt, begun] = [clock.now(), clock.monotonic()];
  const timed = (result: Reply['result']) => ({ result, startedAt, ms: Math.round(clock.monotonic() - begun) });
  const call = callOf(dispatch);
  try {
    const { start = (it, input) => it.start(input), job } = integrationOf(call);
    const service = await serviceFor(context, dispatch);
    const wait = call.waits && job && new JobWait(context, dispatch, job, service);
    const started = await wait?.find();
    if (wait && started) return await wait.poll(started);

    demandTurn(dispatch);
    const input = parametersOf(call.input);
    if (call.api === 'http:invoke') return timed({ output: await invokeHttp(context, dispatch, call, input) });
    if (call.api === 'apigateway:invoke') return timed({ output: await invokeApi(context, dispatch, call, input) });
    const output = await start(service, input);
    return wait ? await wait.begin(output, input) : timed({ output });
  } catch (error) {
    if (!(error instanceof CallError)) throw error;
    return timed({ error: error.failure });
  }
}

export async function cancelCall(context: IntegrationsContext, dispatch: Dispatch): Promise<void> {
  const call = callOf(dispatch);
  const { job } = integrationOf(call);
  if (!call.waits || !job) return;
  const wait = new JobWait(context, dispatch, job, await serviceFor(context, dispatch));
  const started = await wait.find();
  if (started) await wait.stop(started);
}

function integrationOf({ api }: ServiceCall): Integration {
  return (isOptimised(api) && INTEGRATIONS[api]) || {};
}

function demandTurn(dispatch: Dispatch): void {
  if (dispatch.isInDoubt) throw new PackrunError('unavailable', 'Its lease has not been renewed in time.');
  if ((dispatch.losses ?? 0) < MOST_CALLS) return;
  throw new CallError(
    TASK_FAILED,
    `packrun died or was stopped ${MOST_CALLS} times during this call, which may have taken effect. See its log.`,
  );
}

function parametersOf(input: Json): JsonObject {
  if (isObject(input)) return input;
  throw invalidCall(`The parameters must be an object, not ${JSON.stringify(input).slice(0, 100)}.`);
}

async function serviceFor(context: IntegrationsContext, dispatch: Dispatch): Promise<Service> {
  const call = callOf(dispatch);
  const { api, roleArn, waits } = call;
  const { service = '', action = '' } = sdkActionOf(api) ?? {};
  const sdk = await context.aws();
  const naming = isOptimised(api) ? NAMINGS[service] : undefined;
  const token = tokenOf(dispatch);
  // The calls about a job are brief. They go on after a cancel, since only the start's answer names the job to stop.
  const common = { service, naming, roleArn, signal: waits ? undefined : dispatch.signal };
  return {
    call,
    token,
    start: (input, options) => sdk.call({ ...common, action, input, token, hasMetadata: Boolean(naming), ...options }),
    ask: (other, input) => sdk.call({ ...common, action: other, input }),
    send: (request) => sdk.send({ roleArn, signal: dispatch.signal, ...request }),
  };
}

/** The same for each dispatch of a command, and another for each retry. */
function tokenOf({ namespace, runId, id }: Dispatch): string {
  return hashOf(`${namespace} ${runId} ${id}`).replace(/^(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-8$4-');
}
