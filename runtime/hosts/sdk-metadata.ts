import type { JsonObject } from '../base/json.ts';

/** What the answer to a call of the AWS SDK has beside its body. */
export interface HttpFacts {
  status: number;
  /** As they were sent: a name, its value, the next name. */
  rawHeaders: string[];
}

type Next = (args: never) => Promise<{ response: unknown }>;

interface HasMiddleware {
  middlewareStack: { add(middleware: (next: Next) => Next, options: { step: 'deserialize'; priority: 'low' }): void };
}

/** Gives facts that are filled in when the command's answer arrives. The SDK itself keeps no header's spelling. */
export function hearingResponse(command: object): HttpFacts {
  const facts: HttpFacts = { status: 0, rawHeaders: [] };
  (command as HasMiddleware).middlewareStack.add(
    (next) => async (args) => {
      const result = await next(args);
      const { statusCode, body } = result.response as { statusCode: number; body?: { rawHeaders?: string[] } };
      Object.assign(facts, { status: statusCode, rawHeaders: body?.rawHeaders ?? [] });
      return result;
    },
    { step: 'deserialize', priority: 'low' },
  );
  return facts;
}

export function headersIn(rawHeaders: string[]): Record<string, string[]> {
  const headers = new Map<string, string[]>();
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index]!;
    headers.set(name, [...(headers.get(name) ?? []), rawHeaders[index + 1]!]);
  }
  return Object.fromEntries(headers);
}

/** What Step Functions adds to the result of an optimised integration. */
export function sdkMetadata({ status, rawHeaders }: HttpFacts): JsonObject {
  const all = headersIn(rawHeaders);
  const last = Object.entries(all).map(([name, values]) => [name, values.at(-1)!] as const);
  const [, requestId = null] = last.find(([name]) => /^x-amzn?-request-?id$/i.test(name)) ?? [];
  return {
    SdkHttpMetadata: { AllHttpHeaders: all, HttpHeaders: Object.fromEntries(last), HttpStatusCode: status },
    SdkResponseMetadata: { RequestId: requestId },
  };
}
