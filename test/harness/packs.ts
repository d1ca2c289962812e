import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type OutgoingHttpHeaders, type ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import { createServer as createTcpServer, type AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import type { ActionCall, PackBundle } from '../../actions/bundle.ts';
import { Catalog } from '../../runtime/packs/catalog.ts';
import { shippedPacks } from '../../runtime/packs/local.ts';
import type { LocalPack } from '../../runtime/packs/manifest.ts';
import { listen } from '../cloud/http.ts';

// What the tests of packs need: to run an action of a built bundle, and servers on loopback.

export interface Acting {
  /** Default: the shipped ones. */
  packs?: LocalPack[];
  signal?: AbortSignal;
  /** Two calls with the same one are attempts of one step. */
  step?: string;
  /** Receives what the action logs, above the level `debug`. */
  log?: string[];
}

/** Runs an action as a host does. Rejects with its failure. The outputs also have a hidden `rollback()`. */
export async function act(name: string, input: object, { packs, signal, step = randomUUID(), log }: Acting = {}) {
  const { pack, action } = new Catalog(packs ?? shippedPacks()).find(name);
  const bundle: PackBundle = createRequire(import.meta.url)(pack.bundlePath);
  async function execute(mode: ActionCall['mode'], output?: object) {
    const call = { className: action.className, mode, input, output, runId: 'run', attempt: 1, idempotencyKey: step };
    const outcome = await bundle.execute(JSON.parse(JSON.stringify(call)), {
      signal: signal ?? new AbortController().signal,
      log: (level, text) => level !== 'debug' && log?.push(text),
      heartbeat() {},
    });
    if ('output' in outcome) return outcome.output;
    throw Object.assign(new Error(), outcome.error, { returnCode: outcome.returnCode });
  }
  const output = await execute('run');
  return Object.defineProperty(output, 'rollback', { value: () => execute('rollback', output) });
}

export interface Received {
  method: string;
  /** As it was sent, with its query. */
  url: string;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export interface Reply {
  status?: number;
  headers?: OutgoingHttpHeaders;
  json?: unknown;
  body?: string | Buffer;
}

/** Keeps every request. If `answer` gives nothing, it has dealt with the response itself, or leaves it open. */
export async function startWeb(
  answer: (request: Received, response: ServerResponse) => Reply | void | Promise<Reply | void>,
) {
  const requests: Received[] = [];
  const server = createServer((incoming, response) => {
    const { method = '', url = '', headers } = incoming;
    buffer(incoming)
      .then(async (body) => {
        const request = { method, url, headers, body };
        requests.push(request);
        const reply = await answer(request, response);
        if (!reply) return;
        const type = reply.json === undefined ? {} : { 'content-type': 'application/json' };
        response
          .writeHead(reply.status ?? 200, { ...type, ...reply.headers })
          .end(reply.body ?? JSON.stringify(reply.json));
      })
      .catch((error: unknown) => response.writeHead(500).end(String(error)));
  });
  return { ...(await listen(server)), requests };
}

export function formOf({ body, headers }: Received): Promise<FormData> {
  return new Response(body, { headers: { 'content-type': headers['content-type'] ?? '' } }).formData();
}

/** For a server that cannot pick one itself. */
export async function freePort(): Promise<number> {
  const server = createTcpServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A Maven repository in memory, for the user `deployer` with the password `s3cret`. */
export async function startRepository() {
  const files = new Map<string, Buffer>();
  const web = await startWeb(({ method, url, headers, body }) => {
    if (method !== 'PUT') return files.has(url) ? { body: files.get(url) } : { status: 404 };
    if (headers.authorization !== `Basic ${btoa('deployer:s3cret')}`) return { status: 401 };
    files.set(url, body);
    return { status: 201 };
  });
  return { ...web, files };
}
