import { createMcpHandler } from '@modelcontextprotocol/server';
import type { WaitLimits } from '../api/serve-operation.ts';
import type { OperationClient } from '../client/operations.ts';
import { createMcpServer } from './server.ts';

export function answerOverHttp(request: Request, client: OperationClient, limits: WaitLimits): Promise<Response> {
  // The tools never change within a request, so there is nothing to subscribe to.
  return createMcpHandler(() => createMcpServer(client, limits), { maxSubscriptions: 0 }).fetch(request);
}
