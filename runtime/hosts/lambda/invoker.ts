import {
  GetAccountSettingsCommand,
  InvokeCommand,
  LambdaClient,
  type InvokeCommandInput,
  type LambdaClientConfig,
} from '@aws-sdk/client-lambda';
import { hearingResponse, type HttpFacts } from '../sdk-metadata.ts';

export interface Invoked {
  status: number;
  /** The function threw or died. `payload` then describes the error. */
  failed: boolean;
  payload: string;
  version?: string;
  /** In Base64. */
  log?: string;
  /** If it was asked for. */
  http?: HttpFacts;
}

/** Lambda answered the request with an error, and did not run the function. */
export interface Refusal {
  name: string;
  message: string;
  /** Throttling, or a function that is not ready yet. */
  passing: boolean;
  status?: number;
  requestId?: string;
}

const IDLE_MS = 30_000;

/** Lambda gives these status 502, though they are faults of the function's set-up that no retry mends. */
const MISCONFIGURED = /^(EC2AccessDenied|Invalid(Runtime|SecurityGroupID|SubnetID|ZipFile)|KMS\w+)Exception$/;

/** Invokes without the SDK's retries, which can start a function twice. */
export class Invoker {
  private readonly client: LambdaClient;
  private underWay = 0;
  private lastUsed = 0;

  /** Hears when Lambda has no room for a call. */
  onThrottled?: () => void;

  constructor(config?: LambdaClientConfig) {
    const agent = { maxSockets: Infinity, keepAliveMsecs: 30_000 };
    this.client = new LambdaClient({
      maxAttempts: 1,
      requestHandler: { connectionTimeout: 5000, httpsAgent: agent, httpAgent: agent },
      ...config,
    });
  }

  async unreservedConcurrency(): Promise<number | undefined> {
    const { AccountLimit } = await this.client.send(new GetAccountSettingsCommand(), {
      abortSignal: AbortSignal.timeout(5000),
    });
    return AccountLimit?.UnreservedConcurrentExecutions;
  }

  /** Rejects when it is unknown whether the function started. */
  async invoke(
    input: InvokeCommandInput,
    abortSignal: AbortSignal,
    hearsResponse = false,
  ): Promise<Invoked | { refusal: Refusal }> {
    // A connection that was closed while this process was frozen would leave just that unknown.
    if (this.underWay === 0 && Date.now() - this.lastUsed > IDLE_MS) this.client.destroy();
    this.underWay++;
    try {
      const command = new InvokeCommand(input);
      const http = hearsResponse ? hearingResponse(command) : undefined;
      const answer = await this.client.send(command, { abortSignal });
      return {
        status: answer.StatusCode ?? 200,
        failed: answer.FunctionError !== undefined,
        payload: Buffer.from(answer.Payload ?? []).toString(),
        version: answer.ExecutedVersion,
        log: answer.LogResult,
        http,
      };
    } catch (error) {
      const { httpStatusCode: status = 0, requestId } = metadataOf(error);
      if (!(error instanceof Error) || status < 400) throw error;
      if (status >= 500 && !MISCONFIGURED.test(error.name)) throw error;
      if (status === 429) this.onThrottled?.();
      return {
        refusal: {
          name: error.name,
          message: error.message,
          passing: status === 429 || status === 409,
          status,
          requestId,
        },
      };
    } finally {
      this.underWay--;
      this.lastUsed = Date.now();
    }
  }
}

function metadataOf(error: unknown): { httpStatusCode?: number; requestId?: string } {
  return (error instanceof Error && '$metadata' in error && error.$metadata) || {};
}
