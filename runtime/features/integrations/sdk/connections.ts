import http from 'node:http';
import https from 'node:https';
import pLimit from 'p-limit';

/** Lambda allows a process 1,024 open files. */
const AT_ONCE = 200;
/** Less than any service keeps an idle connection open. */
const IDLE_MS = 4000;

const agents = { httpAgent: new http.Agent({ keepAlive: true }), httpsAgent: new https.Agent({ keepAlive: true }) };
const limit = pLimit(AT_ONCE);
let lastUsed = 0;

/** For the SDK's request handler. All clients share these connections. */
export const CONNECTIONS = { ...agents, connectionTimeout: 10_000 };

/** Makes a request once this process has room for it. */
export function whenFree<T>(request: () => Promise<T>): Promise<T> {
  return limit(async () => {
    // A connection that was closed while this process was frozen would fail a call, which is not repeated.
    if (Date.now() - lastUsed > IDLE_MS) {
      const idle = Object.values(agents).flatMap((agent) => Object.values(agent.freeSockets).flat());
      for (const socket of idle) socket?.destroy();
    }
    try {
      return await request();
    } finally {
      lastUsed = Date.now();
    }
  });
}
