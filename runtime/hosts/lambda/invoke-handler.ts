import { systemClock, type Clock } from '../../base/clock.ts';
import { messageOf } from '../../base/errors.ts';
import type { LambdaAnswer, LambdaInvocation } from '../../commands/basic.ts';
import type { Deferral, Dispatch, Handler, Reply } from '../../driver/handler.ts';
import type { Failure, Result } from '../../driver/interpreter.ts';
import type { RunAddress } from '../../driver/records.ts';
import { sdkMetadata } from '../sdk-metadata.ts';
import { errorOf, parse } from './answers.ts';
import type { Invoker } from './invoker.ts';

type Invokes = Pick<Invoker, 'invoke'>;

/** The invocation of the driver's own function, which a call cannot outlast. */
export interface DriverInvocation {
  /** How long a call that begins now can be awaited. */
  readonly leftMs: number;
  /** Takes no more commands, so that they go to a new invocation. */
  handBack(): void;
  /** Once it takes no more commands, wakes another invocation for the run. Never rejects. */
  passOn(run: RunAddress): Promise<void>;
}

/** Gives the credentials of a role that a Task has named, or why it could not be assumed. */
export type AssumeRole = (
  namespace: string,
  roleArn: string,
) => Promise<{ credentials: { accessKeyId: string; secretAccessKey: string } } | { error: Failure }>;

export interface InvokeOptions {
  assumeRole?: AssumeRole;
  /** By default, the SDK is loaded at the first call. */
  invoker?: Invokes;
  /** Absent where the driver has no time limit. */
  invocation?: DriverInvocation;
  clock?: Clock;
}

/** A call begins only where it can be awaited for this long. */
const LONGEST_CALL_MS = 870_000;
/** A run that is slow to load is late in every invocation, and must get its call all the same. */
const MOST_PUT_OFF = 3;
/** How often a call is made before the death of its drivers counts as its own doing. */
const MOST_CALLS = 5;
/** Half of an account's usual concurrency. */
const CALLS_PER_RUN = 500;

type Memo = { putOff: number };

/** Carries out `lambda.invoke`, which calls a function that is not a pack's. */
export function lambdaInvokeHandler(options: InvokeOptions = {}): Handler {
  const { invoker, invocation, assumeRole, clock = systemClock } = options;
  let loading: Promise<Invokes> | undefined;
  const byCredentials = new WeakMap<object, Invokes>();

  async function invokerFor(namespace: string, roleArn: string | undefined): Promise<Invokes | { error: Failure }> {
    if (roleArn === undefined)
      return (loading ??= invoker ? Promise.resolve(invoker) : import('./invoker.ts').then((it) => new it.Invoker()));
    const assumed = await assumeRole!(namespace, roleArn);
    if ('error' in assumed) return assumed;
    const { credentials } = assumed;
    const known = byCredentials.get(credentials) ?? new (await import('./invoker.ts')).Invoker({ credentials });
    byCredentials.set(credentials, known);
    return known;
  }

  async function invoke({ namespace, command, signal }: Dispatch, limitMs?: number): Promise<Reply> {
    const input = command.input as LambdaInvocation;
    const loaded = await invokerFor(namespace, input.roleArn);
    if ('error' in loaded) return { result: loaded };
    const [startedAt, begun] = [clock.now(), clock.monotonic()];
    const overdue = new AbortController();
    const cancel = limitMs === undefined ? undefined : clock.after(limitMs, () => overdue.abort());
    let result: Result;
    try {
      result = await call(loaded, input, AbortSignal.any([signal, overdue.signal]));
    } catch (error) {
      if (!overdue.signal.aborted) throw error;
      result = tooLong(input, clock.monotonic() - begun);
    } finally {
      cancel?.();
    }
    return { result, startedAt, ms: Math.round(clock.monotonic() - begun) };
  }

  async function invokeWithin(own: DriverInvocation, dispatch: Dispatch): Promise<Reply | Deferral> {
    const input = dispatch.command.input as LambdaInvocation;
    const { putOff } = (dispatch.memo as Memo | undefined) ?? { putOff: 0 };
    if ((dispatch.losses ?? 0) >= MOST_CALLS) return { result: lost(input) };

    const waits = (input.invocationType ?? 'RequestResponse') === 'RequestResponse';
    if (!waits || own.leftMs >= LONGEST_CALL_MS || putOff >= MOST_PUT_OFF) return invoke(dispatch, own.leftMs);
    own.handBack();
    return { until: clock.now(), memo: { putOff: putOff + 1 } satisfies Memo, working: true };
  }

  return {
    name: 'lambda.invoke',
    mostPerRun: async () => CALLS_PER_RUN,
    async handle(dispatch) {
      if (!invocation) return invoke(dispatch);
      const answer = await invokeWithin(invocation, dispatch);
      // The run stays here for as long as any of its calls does, and its next step must not wait for that.
      await invocation.passOn(dispatch);
      return answer;
    },
  };
}

function tooLong({ functionName }: LambdaInvocation, ms: number): Result {
  const message =
    `The function ${functionName} gave no answer in ${Math.round(ms / 1000)} s, and the driver's own function can ` +
    'wait no longer. It may still take effect. Split its work, or call it as an Event with .waitForTaskToken.';
  return { error: { name: 'Lambda.Unknown', message } };
}

function lost({ functionName }: LambdaInvocation): Result {
  const message =
    `The driver's function died ${MOST_CALLS} times while it called ${functionName}. The calls may have taken effect. ` +
    "See the driver's log.";
  return { error: { name: 'Lambda.SdkClientException', message } };
}

/** Errors have the names that Step Functions gives them, so that a definition's Retry works as it does there. */
async function call(invoker: Invokes, invocation: LambdaInvocation, signal: AbortSignal): Promise<Result> {
  const { functionName, qualifier, invocationType, clientContext, payload, payloadText, hasLog } = invocation;
  try {
    const answer = await invoker.invoke(
      {
        FunctionName: functionName,
        Qualifier: qualifier,
        InvocationType: invocationType,
        ClientContext: clientContext,
        LogType: hasLog && 'Tail',
        Payload: payload === undefined ? payloadText : JSON.stringify(payload),
      },
      signal,
      invocationType !== undefined,
    );
    if ('refusal' in answer) {
      const { name, message, status, requestId = 'null' } = answer.refusal;
      const details = `Service: AWSLambda; Status Code: ${status}; Error Code: ${name}; Request ID: ${requestId}; Proxy: null`;
      return { error: { name: `Lambda.${name}`, message: `${message} (${details})` } };
    }
    if (answer.failed) return { error: { name: errorOf(answer.payload).name, message: answer.payload } };
    const parsed = parse(answer.payload);
    const output: LambdaAnswer = { StatusCode: answer.status, Payload: parsed === undefined ? answer.payload : parsed };
    if (answer.version) output.ExecutedVersion = answer.version;
    if (answer.log) output.LogResult = answer.log;
    return { output: { ...output, ...(answer.http && sdkMetadata(answer.http)) } };
  } catch (error) {
    if (signal.aborted) throw error;
    const fromService = error instanceof Error && '$fault' in error;
    return { error: { name: `Lambda.${fromService ? error.name : 'SdkClientException'}`, message: messageOf(error) } };
  }
}
