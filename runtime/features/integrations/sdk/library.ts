import { createRequire } from 'node:module';
import { join } from 'node:path';
import { didYouMean } from '../../../base/suggest.ts';
import { findClient, lackOfClient } from '../../../hosts/sdk-clients.ts';
import { CallError, invalidCall } from '../call-error.ts';
import { capitalized } from './names.ts';
import type { Shape } from './shapes.ts';

export const MISSING_CLIENT = 'Packrun.MissingClient';

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
  expiration?: Date;
}

export interface Client {
  config: { serviceId: string; credentials(): Promise<Credentials> };
  send(command: SdkCommand, options: { abortSignal: AbortSignal }): Promise<Record<string, unknown>>;
}

interface SdkCommand {
  /** Ends with the schemas of the input and the output. */
  schema?: unknown[];
}

type Class<Instance> = new (argument: object) => Instance;

/** One service's package of the AWS SDK, wherever it is installed. */
export class Library {
  private readonly require: NodeJS.Require;
  private readonly exported: Record<string, unknown>;

  constructor(private readonly service: string) {
    const folder = findClient(service);
    if (!folder) throw new CallError(MISSING_CLIENT, lackOfClient(service));
    this.require = createRequire(join(folder, 'package.json'));
    this.exported = this.require(folder) as Record<string, unknown>;
  }

  /** Some clients would speak HTTP/2, which only their streams of events need. */
  client(config: object, connections: object): Client {
    const { NodeHttpHandler } = this.require('@smithy/node-http-handler') as { NodeHttpHandler: Class<object> };
    const name = Object.keys(this.exported).find((key) => /^[A-Z]\w*Client$/.test(key) && this.isClient(key))!;
    return new (this.exported[name] as Class<Client>)({ ...config, requestHandler: new NodeHttpHandler(connections) });
  }

  private isClient(name: string): boolean {
    return Object.getPrototypeOf(this.exported[name]) === this.exported.__Client;
  }

  command(action: string, input: object): SdkCommand {
    const found = this.exported[`${capitalized(action)}Command`];
    if (found) return new (found as Class<SdkCommand>)(input);
    const actions = Object.keys(this.exported)
      .filter((name) => /^[A-Z]\w+Command$/.test(name))
      .map((name) => name.charAt(0).toLowerCase() + name.slice(1, -'Command'.length));
    const advice = didYouMean(action, actions) || " If it is new, update the service's client.";
    throw invalidCall(`The service "${this.service}" has no action "${action}".${advice}`);
  }

  shapesOf(action: string): { input: Shape; output: Shape } {
    const { schema } = this.command(action, {});
    if (!Array.isArray(schema)) {
      const message = `The AWS SDK's client for "${this.service}" is too old to describe its actions. Update it.`;
      throw new CallError(MISSING_CLIENT, message);
    }
    const { NormalizedSchema } = this.require('@smithy/core/schema') as {
      NormalizedSchema: { of(schema: unknown): Shape };
    };
    const [input, output] = [NormalizedSchema.of(schema[4]), NormalizedSchema.of(schema[5])];
    const members = [input, output].flatMap((shape) => Object.values(shape.getMemberSchemas()));
    if (members.some((member) => member.isStreaming() && member.isStructSchema()))
      throw invalidCall(`${this.service}:${action} streams events, which a Task cannot take. Use an action.`);
    return { input, output };
  }
}
