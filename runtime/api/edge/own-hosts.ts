import { isIP } from 'node:net';
import type { MiddlewareHandler } from 'hono';
import { PackrunError } from '../../base/errors.ts';
import { LINKS_PATH } from '../../features/tasks/links.ts';

const LOOPBACK = ['127.0.0.1', 'localhost', '[::1]'];

const urlOf = (text: string) => (URL.canParse(text) ? new URL(text) : undefined);

/** The names in `PACKRUN_HOSTS`, each of which may be written as a URL or with a port. */
export function parseHosts(list = ''): string[] {
  return list
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((entry) => {
      const name = urlOf(entry.includes('//') ? entry : `http://${entry}`)?.hostname;
      if (name && !name.includes('*')) return name;
      throw new PackrunError(
        'invalid',
        `PACKRUN_HOSTS has "${entry}", which is no host name. List whole names, with commas between.`,
      );
    });
}

/** A web page can make a browser call loopback: from its own origin, or under a name that it points there. */
export function ownHostsOnly(names: string[], listensAs = 'localhost'): MiddlewareHandler {
  const isOnNetwork = !LOOPBACK.includes(listensAs);
  const refusal = (header: string, value = '') =>
    new PackrunError(
      'forbidden',
      `This server does not answer the ${header} ${JSON.stringify(value)}. If that is a proxy of yours, add its name to PACKRUN_HOSTS.`,
    );
  return ({ req }, next) => {
    const host = urlOf(`http://${req.header('host')}`);
    // Nobody can point an address elsewhere, and probes and proxies often know a server by nothing else.
    const isAddress = isOnNetwork && isIP(host?.hostname.replace(/^\[|\]$/g, '') ?? '') > 0;
    if (!host || !(isAddress || [...LOOPBACK, ...names, listensAs].includes(host.hostname)))
      throw refusal('Host', req.header('host'));
    const origin = req.header('origin');
    // A task's page is sandboxed, which gives it no origin. Its link is its credential.
    if (origin === undefined || (origin === 'null' && req.path.startsWith(`${LINKS_PATH}/`))) return next();
    const from = urlOf(origin);
    if (!from || (from.host !== host.host && !names.includes(from.hostname))) throw refusal('Origin', origin);
    return next();
  };
}
