import { createRequire } from 'node:module';
import { messageOf } from '../../../base/errors.ts';
import { CallError } from '../call-error.ts';
import { findClient } from './packages.ts';

export interface SdkRequest {
  /** As Step Functions names it: `s3`, `secretsmanager`. */
  service: string;
  /** `getObject`. */
  action: string;
  /** In the SDK's own shapes. */
  input: object;
  /** Assumed for this call. */
  roleArn?: string;
  signal?: AbortSignal;
}

interface Client {
  send(command: object, options: { abortSignal?: AbortSignal }): Promise<unknown>;
}

/** The clients of the AWS SDK, each loaded at its first call. None of them repeats a call. */
export class AwsSdk {
  private readonly clients = new Map<string, Client>();

  /** Gives the SDK's own output, in which a body is a stream. Rejects with a `CallError`, unless it is aborted. */
  async send<Output = Record<string, unknown>>({ service, action, input, signal }: SdkRequest): Promise<Output> {
    const folder = findClient(service);
    if (!folder) throw new CallError('Packrun.MissingClient', `The AWS SDK's client for ${service} is not installed.`);
    const exported = createRequire(import.meta.url)(folder) as Record<string, new (input: object) => Client>;
    const name = Object.keys(exported).find((key) => key.toLowerCase() === `${service}client`)!;
    const client = this.clients.get(service) ?? new exported[name]!({ maxAttempts: 1, forcePathStyle: true });
    this.clients.set(service, client);
    const command = new exported[`${action[0]!.toUpperCase()}${action.slice(1)}Command`]!(input);
    try {
      return (await client.send(command, { abortSignal: signal })) as Output;
    } catch (error) {
      if (signal?.aborted || !(error instanceof Error)) throw error;
      throw new CallError(`${name.slice(0, -'Client'.length)}.${error.name}`, messageOf(error), { cause: error });
    }
  }
}
