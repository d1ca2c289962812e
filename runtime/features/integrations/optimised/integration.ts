import { isObject, ownValue, type Json, type JsonObject } from '../../../base/json.ts';
import type { ServiceCall } from '../../../commands/services.ts';
import type { Dispatch } from '../../../driver/handler.ts';
import type { IntegrationsContext } from '../context.ts';
import type { Naming } from '../sdk/errors.ts';
import type { AwsSdk } from '../sdk/sdk.ts';

/** A service, as one Task calls it. */
export interface Service {
  context: IntegrationsContext;
  dispatch: Dispatch;
  call: ServiceCall;
  /** Set for an optimised integration. */
  naming?: Naming;
  /** A UUID that stands for this attempt of the Task. */
  token: string;
  /** Calls the Task's own action, or another one in its place. */
  start(input: JsonObject, options?: { action?: string; hasMetadata?: false }): Promise<JsonObject>;
  /** Calls a further action of the service. */
  ask(action: string, input: JsonObject): Promise<JsonObject>;
  /** Calls any service in the SDK's own shapes, under the Task's role. */
  send: AwsSdk['send'];
  /** Calls packrun's own API of Step Functions, with the data as it is on the wire. */
  askOwnApi: (operation: string, body: JsonObject) => Promise<JsonObject>;
}

/** What `.sync` waits for. */
export interface Job {
  /** Names the job that the start has answered with, in the fields by which the service finds it. */
  keyOf(started: JsonObject, input: JsonObject): JsonObject;
  /** Such a job has the command dispatched again, and so is not asked in between. */
  reportsItsEnd?(key: JsonObject): boolean;
  /** Its description is the Task's result, or the cause of its failure. Gives nothing if the service lacks it. */
  describe(service: Service, key: JsonObject): Promise<Json | undefined>;
  /** The path of its status in that. */
  status: string;
  succeeded: string[];
  failed: string[];
  /** Whether a job with a status of `succeeded` has failed nonetheless. */
  hasFailed?(description: Json): boolean;
  stop?(service: Service, key: JsonObject): Promise<unknown>;
}

/** How an optimised integration differs from a plain call of its action. */
export interface Integration {
  start?(service: Service, input: JsonObject): Promise<JsonObject>;
  job?: Job;
}

/** The part at a path such as `Tasks.0.TaskArn`, or `null`. */
export function at(value: Json | undefined, path: string): Json {
  const step = (part: Json | undefined, key: string) =>
    Array.isArray(part) ? part[Number(key)] : isObject(part) ? ownValue(part, key) : undefined;
  return path.split('.').reduce(step, value) ?? null;
}

export const STOP_REASON = 'The Task that started it was cancelled or has timed out.';
