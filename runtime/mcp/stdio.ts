import { once } from 'node:events';
import { serveStdio } from '@modelcontextprotocol/server/stdio';
import type { OperationClient } from '../client/operations.ts';
import { createMcpServer } from './server.ts';

/** Serves until the client closes standard input, or the process is told to stop. */
export async function serveOverStdio(client: OperationClient, interrupted: AbortSignal): Promise<void> {
  const ending = new AbortController();
  const handle = serveStdio(() => createMcpServer(client, { stopping: ending.signal }));
  await once(process.stdin, 'end', { signal: interrupted }).catch(() => undefined);
  ending.abort();
  await handle.close();
}
