import { PackrunError } from '../../base/errors.ts';
import { hashOf } from '../../base/fingerprint.ts';
import { isOptimised, sdkActionOf, type ServiceCall } from '../../commands/services.ts';
import type { Deferral, Dispatch, Reply } from '../../driver/handler.ts';
import { CallError, TASK_FAILED } from './call-error.ts';
import type { IntegrationsContext } from './context.ts';
import { JobWait } from './jobs.ts';
import { integrationOf, NAMINGS } from './optimised/index.ts';
import type { Service } from './optimised/integration.ts';
import type { SdkCall } from './sdk/sdk.ts';

/** How often a call is made before the death of its drivers counts as its own doing. */
const MOST_CALLS = 5;

export async function handleCall(service: Service): Promise<Reply | Deferral> {
  const { context, dispatch, call } = service;
  const [startedAt, begun] = [context.clock.now(), context.clock.monotonic()];
  const timed = (result: Reply['result']) => ({ result, startedAt, ms: Math.round(context.clock.monotonic() - begun) });
  try {
    const wait = waitOf(service);
    const started = await wait?.find();
    if (wait && started) return await wait.poll(started);

    demandTurn(dispatch);
    const output = await (integrationOf(call.api).start?.(service, call.input) ?? service.start(call.input));
    return wait ? await wait.begin(output) : timed({ output });
  } catch (error) {
    if (!(error instanceof CallError)) throw error;
    return timed({ error: error.failure });
  }
}

export async function cancelCall(service: Service): Promise<void> {
  const wait = waitOf(service);
  const started = await wait?.find();
  if (started) await wait?.stop(started);
}

function waitOf(service: Service): JobWait | undefined {
  const { job } = integrationOf(service.call.api);
  return service.call.waits && job && new JobWait(service, job);
}

function demandTurn(dispatch: Dispatch): void {
  if (dispatch.isInDoubt) throw new PackrunError('unavailable', 'Its lease has not been renewed in time.');
  if ((dispatch.losses ?? 0) < MOST_CALLS) return;
  throw new CallError(
    TASK_FAILED,
    `packrun died or was stopped ${MOST_CALLS} times during this call, which may have taken effect. See its log.`,
  );
}

export function serviceFor(context: IntegrationsContext, dispatch: Dispatch, askOwnApi: Service['askOwnApi']): Service {
  const call = dispatch.command.input as ServiceCall;
  const { api, roleArn, waits } = call;
  const { service = '', action = '' } = sdkActionOf(api) ?? {};
  const naming = isOptimised(api) ? NAMINGS[service] : undefined;
  const token = tokenOf(dispatch);
  // The calls about a job are brief. They go on after a cancel, since only the start's answer names the job to stop.
  const signal = waits ? undefined : dispatch.signal;
  const callSdk = async (request: Omit<SdkCall, 'service'>) =>
    (await context.aws()).call({ service, naming, roleArn, signal, ...request });
  return {
    context,
    dispatch,
    call,
    naming,
    token,
    askOwnApi,
    start: (input, options) => callSdk({ action, input, token, hasMetadata: Boolean(naming), ...options }),
    ask: (other, input) => callSdk({ action: other, input }),
    send: async (request) => (await context.aws()).send({ roleArn, signal, ...request }),
  };
}

/** The same for each dispatch of a command, and another for each retry. */
function tokenOf({ namespace, runId, id }: Dispatch): string {
  return hashOf(`${namespace} ${runId} ${id}`).replace(/^(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-8$4-');
}
