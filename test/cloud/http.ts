import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type OutgoingHttpHeaders, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Readable } from 'node:stream';

export interface HttpRequest {
  method: string;
  url: URL;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export interface HttpAnswer {
  status: number;
  headers?: OutgoingHttpHeaders;
  body?: Buffer | string;
}

export interface Listening {
  url: string;
  close(this: void): void;
}

/** Node's own `buffer` goes through a Blob, which makes large transfers slow. */
export async function bytesOf(stream: Readable): Promise<Buffer> {
  return Buffer.concat(await stream.toArray());
}

/** Serves whole requests, on loopback. */
export function serve(answer: (request: HttpRequest) => Promise<HttpAnswer>): Promise<Listening> {
  return listen(
    createServer((request, response) => {
      const { method = 'GET', headers } = request;
      bytesOf(request)
        .then((body) => answer({ method, headers, body, url: new URL(`http://${headers.host}${request.url}`) }))
        .then(({ status, headers: answered, body = '' }) => {
          const { 'transfer-encoding': _, connection: _c, ...kept } = answered ?? {};
          response.writeHead(status, { ...kept, 'content-length': Buffer.byteLength(body) }).end(body);
        })
        .catch((error: unknown) => response.destroy(error instanceof Error ? error : undefined));
    }),
  );
}

export async function listen(server: Server): Promise<Listening> {
  // A frozen function does not notice that its connection was closed.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}

export function jsonAnswer(body: object, status = 200): HttpAnswer {
  return { status, headers: { 'content-type': 'application/x-amz-json-1.0' }, body: JSON.stringify(body) };
}

/** The operation of a request in AWS's JSON protocol. */
export function operationOf({ headers }: HttpRequest): string {
  return String(headers['x-amz-target']).split('.')[1] ?? '';
}
