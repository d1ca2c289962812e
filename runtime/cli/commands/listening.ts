import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { isIPv6, type AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import { createSecureContext } from 'node:tls';
import { PackrunError, codeOf, messageOf } from '../../base/errors.ts';

export const DEFAULT_HOST = '127.0.0.1';

export interface ListenOptions {
  port: number;
  host?: string;
  tlsCert?: string;
  tlsKey?: string;
  trustProxy?: string;
}

/** Where and how a server listens. Options that do not fit are refused before anything is opened. */
export class Listener {
  /** As it stands in the server's URL. */
  readonly name: string;
  private readonly host: string;
  private readonly tls?: { cert: Buffer; key: Buffer };

  constructor(private readonly options: ListenOptions) {
    const { host = DEFAULT_HOST, tlsCert, tlsKey, trustProxy } = options;
    this.host = host;
    const isLoopback = /^(localhost|127(\.\d+){3}|::1)$/.test(host);
    this.name = /^(0\.0\.0\.0|::)$/.test(host) ? hostname().toLowerCase() : isIPv6(host) ? `[${host}]` : host;
    if (!host) throw new PackrunError('invalid', '--host is empty. For all addresses of this machine, give 0.0.0.0.');
    if (!tlsCert !== !tlsKey) throw new PackrunError('invalid', 'Give both of --tls-cert and --tls-key, or neither.');
    if (tlsCert && tlsKey) this.tls = readTls(tlsCert, tlsKey);
    if (isLoopback || this.tls || trustProxy) return;
    throw new PackrunError(
      'invalid',
      `On ${host}, tokens would cross the network in the clear. Add --tls-cert and --tls-key, or name the proxy that ends TLS with --trust-proxy.`,
    );
  }

  async listen(answer: RequestListener): Promise<{ server: Server; url: string }> {
    const { host, tls } = this;
    const { port } = this.options;
    const server = tls ? createTlsServer(tls, answer) : createServer(answer);
    try {
      await once(server.listen(port, host), 'listening');
    } catch (error) {
      const code = codeOf(error) ?? '';
      if (/^(EADDRNOTAVAIL|ENOTFOUND|EAI_)/.test(code))
        throw new PackrunError('invalid', `${host} is no address of this machine. Give another with --host.`);
      const reason = code === 'EADDRINUSE' ? 'is in use' : `cannot be used (${messageOf(error)})`;
      throw new PackrunError('invalid', `Port ${port} ${reason}. Give another with --port.`);
    }
    return { server, url: `${tls ? 'https' : 'http'}://${this.name}:${(server.address() as AddressInfo).port}` };
  }
}

function readTls(certFile: string, keyFile: string) {
  try {
    const tls = { cert: readFileSync(certFile), key: readFileSync(keyFile) };
    createSecureContext(tls);
    return tls;
  } catch (error) {
    const remedy = 'Give a certificate and its key as PEM files, with no passphrase.';
    throw new PackrunError('invalid', `--tls-cert and --tls-key cannot be used (${messageOf(error)}). ${remedy}`);
  }
}
