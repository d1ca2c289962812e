import { LRUCache } from 'lru-cache';
import { messageOf } from '../../../base/errors.ts';
import type { Json, JsonObject } from '../../../base/json.ts';
import { hearingResponse, sdkMetadata, type HttpFacts } from '../../../hosts/sdk-metadata.ts';
import { CallError, TASK_FAILED } from '../call-error.ts';
import { CONNECTIONS, whenFree } from './connections.ts';
import { refusalIn, refused, unanswered, type Naming } from './errors.ts';
import { Library, MISSING_CLIENT, type Client, type Credentials } from './library.ts';
import { toInput, toResult, type Shape } from './shapes.ts';

export interface SdkRequest<Input = object> {
  /** As Step Functions names it: `s3`, `secretsmanager`. */
  service: string;
  /** `getObject`. */
  action: string;
  input: Input;
  /** Assumed for this call. */
  roleArn?: string;
  signal?: AbortSignal;
  /** Set for an optimised integration. */
  naming?: Naming & { fillsLists?: boolean };
}

export interface SdkCall extends SdkRequest<Json> {
  /** A UUID for the action's idempotency token, if it takes one and is given none. */
  token?: string;
  /** The result also tells of the HTTP answer. */
  hasMetadata?: boolean;
}

/** A driver on Lambda begins a call within two minutes, and ends after fifteen. */
const LONGEST_CALL_MINUTES = 10;
/** The SDK asks for new credentials five minutes before their end, an hour after they were issued. */
const ASSUMED_MS = 45 * 60_000;

/** The clients of the AWS SDK, each loaded at its first call. None of them repeats a call. */
export class AwsSdk {
  private readonly libraries = new Map<string, Library>();
  private readonly clients = new LRUCache<string, Client>({ max: 100 });
  private readonly assumed = new LRUCache<string, Credentials>({
    max: 100,
    ttl: ASSUMED_MS,
    // The monotonic clock may stand still while a process is frozen.
    perf: Date,
    ignoreFetchAbort: true,
    fetchMethod: (roleArn) => this.assume(roleArn),
  });

  /** With `ownRole`, the process's credentials serve only to assume that. */
  constructor(
    private readonly namespace: string,
    private readonly ownRole?: string,
  ) {}

  /**
   * Takes and gives the SDK's own shapes, in which a body is a stream. Rejects with a `CallError`, unless it is aborted
   * or the platform has failed.
   */
  send<Output = Record<string, unknown>>(request: SdkRequest): Promise<Output> {
    return this.exchange(request, request.roleArn ?? this.ownRole, async (output) => output as Output);
  }

  /** Likewise with the shapes of Step Functions. */
  async call({ token, hasMetadata, ...request }: SdkCall): Promise<JsonObject> {
    const { service, action, naming, roleArn = this.ownRole } = request;
    const shapes = this.library(service).shapesOf(action);
    const style = { isOptimised: naming !== undefined, fillsLists: naming?.fillsLists };
    const input = {
      ...(token && tokenFor(action, shapes.input, token)),
      ...toInput(shapes.input, request.input, style),
    };
    return this.exchange({ ...request, input }, roleArn, async (output, facts) => ({
      ...(await toResult(shapes.output, output, style)),
      ...(hasMetadata && sdkMetadata(facts)),
    }));
  }

  /** Those that a call with this role is signed with. */
  async credentials(roleArn = this.ownRole): Promise<Credentials> {
    if (roleArn !== undefined) return this.assumed.forceFetch(roleArn);
    const { config } = this.client('sts', undefined);
    return config.credentials().catch((error: unknown) => {
      throw new CallError(TASK_FAILED, messageOf(error));
    });
  }

  private async exchange<Result>(
    { service, action, input, signal, naming }: SdkRequest,
    roleArn: string | undefined,
    read: (output: Record<string, unknown>, facts: HttpFacts) => Promise<Result>,
  ): Promise<Result> {
    const command = this.library(service).command(action, input);
    const client = this.client(service, roleArn);
    const facts = hearingResponse(command);
    const overdue = new AbortController();
    const abortSignal = AbortSignal.any(signal ? [signal, overdue.signal] : [overdue.signal]);
    // Outside the limit on requests, since assuming a role is one too.
    if (roleArn !== undefined) await this.credentials(roleArn);
    const timer = setTimeout(() => overdue.abort(), LONGEST_CALL_MINUTES * 60_000);
    try {
      return await whenFree(async () => read(await client.send(command, { abortSignal }), facts));
    } catch (error) {
      if (signal?.aborted || error instanceof CallError) throw error;
      const named = naming ?? client.config.serviceId;
      const refusal = refusalIn(error, action);
      if (refusal) throw refused(named, refusal, error);
      const tooLong = `No answer came in ${LONGEST_CALL_MINUTES} minutes. The call may still take effect.`;
      throw unanswered(named, overdue.signal.aborted ? tooLong : reasonOf(error), error);
    } finally {
      clearTimeout(timer);
    }
  }

  private async assume(roleArn: string): Promise<Credentials> {
    const isOwn = roleArn === this.ownRole;
    const input = { RoleArn: roleArn, RoleSessionName: `packrun-${this.namespace}`.slice(0, 64) };
    type Issued = { AccessKeyId: string; SecretAccessKey: string; SessionToken: string; Expiration: Date };
    try {
      const issued = await this.exchange(
        { service: 'sts', action: 'assumeRole', input },
        isOwn ? undefined : this.ownRole,
        async (output) => output.Credentials as Issued,
      );
      const { AccessKeyId, SecretAccessKey, SessionToken, Expiration } = issued;
      return {
        accessKeyId: AccessKeyId,
        secretAccessKey: SecretAccessKey,
        sessionToken: SessionToken,
        expiration: Expiration,
      };
    } catch (cause) {
      if (!(cause instanceof CallError) || cause.name === MISSING_CLIENT) throw cause;
      const message = `The role ${roleArn} could not be assumed. ${cause.message}`;
      // No definition has named that role, and its call has not begun.
      if (isOwn) throw new Error(message, { cause });
      throw new CallError(TASK_FAILED, message, { cause, isPassing: cause.isPassing });
    }
  }

  private library(service: string): Library {
    const library = this.libraries.get(service) ?? new Library(service);
    this.libraries.set(service, library);
    return library;
  }

  private client(service: string, roleArn: string | undefined): Client {
    const key = `${service} ${roleArn}`;
    const known = this.clients.get(key);
    if (known) return known;
    const config = {
      maxAttempts: 1,
      credentials: roleArn === undefined ? undefined : () => this.credentials(roleArn),
      // A URL in a run's data must not say where a signed request goes.
      useQueueUrlAsEndpoint: false,
      // A stand-in has no further host names, for a bucket or an action.
      disableHostPrefix: Boolean(process.env.AWS_ENDPOINT_URL),
      forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL),
    };
    const client = this.library(service).client(config, CONNECTIONS);
    this.clients.set(key, client);
    return client;
  }
}

function reasonOf(error: unknown): string {
  // With several addresses to try, Node gives an error for each and no message.
  const cause = error instanceof AggregateError ? (error.errors[0] as unknown) : error;
  if (cause instanceof Error && 'code' in cause) return `Unable to execute HTTP request: ${cause.message}`;
  const reason = messageOf(cause);
  return reason === 'Region is missing' ? `${reason}. Set AWS_REGION where packrun runs.` : reason;
}

/** Older actions do not mark their token. Some of those take only 32 letters and digits, and a query filters by it. */
function tokenFor(action: string, input: Shape, token: string): Record<string, string> {
  const members = Object.entries(input.getMemberSchemas());
  const [marked] = members.find(([, member]) => member.getMergedTraits().idempotencyToken) ?? [];
  if (marked) return { [marked]: token };
  const [named] = members.find(([name]) => /^(client(Request)?|idempotency)Token$/i.test(name)) ?? [];
  return named && !/^(describe|get|list)/.test(action) ? { [named]: token.replaceAll('-', '') } : {};
}
