import type { Json } from '../base/json.ts';
import type { Command } from '../driver/interpreter.ts';

/** A call of a service, as a service integration of Step Functions makes it. */
export type ServiceCall = {
  /** What follows `arn:aws:states:::`, less any suffix: `sqs:sendMessage`, or `aws-sdk:s3:getObject`. */
  api: string;
  /** With names in PascalCase. */
  input: Json;
  /** Waits for the end of the job that the call starts. */
  waits?: 'sync' | 'sync:2';
  /** The role to assume for the call. */
  roleArn?: string;
};

export const SERVICE_CALL = 'service.call';

/** Replies with the result or the error that Step Functions would give. */
export function callService(call: ServiceCall): Command {
  return { name: SERVICE_CALL, input: call };
}
