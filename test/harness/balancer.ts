import { once } from 'node:events';
import { createServer, request, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { codeOf } from '../../runtime/base/errors.ts';

/** Gives each request to the next of the servers, and passes over those that are down. */
export async function startBalancer(urls: string[], port = 0): Promise<{ url: string; close(): void }> {
  let turn = 0;
  function forward(incoming: IncomingMessage, body: Buffer, response: ServerResponse, [url, ...others]: string[]) {
    if (url === undefined) return void response.writeHead(502).end();
    const { method, url: path, headers } = incoming;
    const outgoing = request(url, { method, path, headers, agent: false }, (answer) => {
      response.writeHead(answer.statusCode!, answer.headers).flushHeaders();
      pipeline(answer, response, () => undefined);
    });
    outgoing.on('error', (error) => {
      if (codeOf(error) === 'ECONNREFUSED') forward(incoming, body, response, others);
      else if (!response.headersSent) response.destroy();
    });
    response.once('close', () => outgoing.destroy());
    outgoing.end(body);
  }
  const server = createServer((incoming, response) => {
    const first = turn++ % urls.length;
    buffer(incoming).then(
      (body) => forward(incoming, body, response, [...urls.slice(first), ...urls.slice(0, first)]),
      () => response.destroy(),
    );
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    close: () => server.close().closeAllConnections(),
  };
}
