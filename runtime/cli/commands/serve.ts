import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Option, type Command } from 'commander';
import { parseHosts } from '../../api/edge/own-hosts.ts';
import { TrustedProxies } from '../../api/edge/proxies.ts';
import { SignInCodes } from '../../api/sign-in-codes.ts';
import { PackrunError } from '../../base/errors.ts';
import { hasDatabaseUrl, homeFolder, packagePath } from '../../base/locations.ts';
import type { Client } from '../../client/client.ts';
import { AdminToken } from '../../compose/admin-token.ts';
import type { EmbeddedOptions } from '../../compose/embedded/open.ts';
import { DEFAULT_NAMESPACE } from '../../features/common/context.ts';
import type { Platform } from '../../platform/ports.ts';
import { logging } from '../../telemetry/logging.ts';
import { limitHeapGrowth } from '../heap.ts';
import { wholeNumber } from './arguments.ts';
import { DEFAULT_HOST, Listener, type ListenOptions } from './listening.ts';
import { note, print } from './printing.ts';
import { interruption, suspendBetweenCommits } from './session.ts';

const DEFAULT_PORT = 7420;
export const DEFAULT_URL = `http://${DEFAULT_HOST}:${DEFAULT_PORT}`;

/** What `dev` adds to a server. */
interface Additions extends Pick<EmbeddedOptions, 'isDebugged'> {
  /** Runs before the server gives its address, and before it drives any run. */
  prepare?(client: Client): Promise<void>;
  /** Runs until the server is told to stop. */
  beside?(client: Client, stopping: AbortSignal): Promise<void>;
}

export const portOption = () =>
  new Option('--port <number>', 'with 0, any free port').argParser(wholeNumber(0, 65_535)).default(DEFAULT_PORT);

export function addServe(program: Command): void {
  program
    .command('serve')
    .description('Serve the API and the console, and drive all runs of the data folder or the database')
    .addOption(portOption())
    .option(
      '--host <address>',
      'with 0.0.0.0, all of this machine. Beyond loopback it takes TLS or a proxy',
      DEFAULT_HOST,
    )
    .option('--tls-cert <file>', 'serve HTTPS with this certificate, in PEM')
    .option('--tls-key <file>', 'its key')
    .option('--trust-proxy <addresses>', 'the proxies that end TLS and send X-Forwarded-For, as in 10.0.0.0/8,::1')
    .action(({ port, ...options }: ListenOptions) => serve(port, {}, options));
}

export async function serve(
  port: number,
  additions: Additions = {},
  options: Omit<ListenOptions, 'port'> = {},
): Promise<void> {
  if ((process.env.PACKRUN_MASTER_KEY || process.env.PACKRUN_MASTER_KEY_FILE) && !hasDatabaseUrl()) {
    const remedy = 'Set it or, to serve the data folder, unset the key.';
    throw new PackrunError('invalid', `A master key is for PostgreSQL, and PACKRUN_DATABASE_URL is empty. ${remedy}`);
  }
  const listener = new Listener({ port, ...options });
  const proxies = options.trustProxy === undefined ? undefined : new TrustedProxies(options.trustProxy);
  const [{ getRequestListener }, { composeApi }, { consoleRoutes }, { openEmbedded }, { Prometheus }] =
    await Promise.all([
      import('@hono/node-server'),
      import('../../compose/api.ts'),
      import('../../api/console-routes.ts'),
      import('../../compose/embedded/open.ts'),
      import('../../telemetry/prometheus.ts'),
    ]);
  limitHeapGrowth();
  const stopping = interruption();
  suspendBetweenCommits();
  const prometheus = new Prometheus();
  const hosts = parseHosts(process.env.PACKRUN_HOSTS);
  const edge = { hosts, listensAs: listener.name, proxies };
  const local = { holdsPolls: true, ...edge, metrics: () => prometheus.scrape() };
  const embedded = await openEmbedded({ monitors: [prometheus, ...logging()], isDebugged: additions.isDebugged });
  try {
    embedded.health.watch();
    const { engine } = embedded;
    const { platform } = engine.driver.context;
    const checks = { storeFault: () => embedded.health.fault(), isCutOff: () => embedded.isCutOff() };
    const codes = new SignInCodes(engine.context(DEFAULT_NAMESPACE));
    const pages = consoleRoutes(engine, packagePath('dist', 'console'), codes);
    const token = await adminToken(platform);
    const answer = getRequestListener(
      composeApi(engine, { token, stopping, console: pages, ...checks, ...local }).fetch,
    );
    await additions.prepare?.(engine.client());
    // A server whose disk is full still starts, and says so when it is asked.
    const code = await codes.issue().catch(() => undefined);
    const { server, url } = await listener.listen((request, response) => {
      // Or a connection that is kept alive would hold up the stop.
      response.once('finish', () => stopping.aborted && request.socket.end());
      void answer(request, response);
    });
    const link = code ? `\nThe console, with a link that signs you in once: ${url}/#/sign-in?code=${code}` : '';
    print(`packrun serves ${url}${link}`);
    embedded.noteUrl(url);
    embedded.attend();
    embedded.warmUp();

    await additions.beside?.(embedded.engine.client(), stopping);
    if (!stopping.aborted) await once(stopping, 'abort');
    embedded.retire();
    const onward = platform.cluster ? 'on the other servers' : 'at the next start';
    note(`Stopping once the steps under way have finished. Runs go on ${onward}.`);
    const patience = setTimeout(() => server.closeAllConnections(), 5000);
    await new Promise((resolve) => server.close(resolve));
    clearTimeout(patience);
  } finally {
    await embedded.close();
  }
}

/** Never printed, since a server's output ends up in logs. The servers of a cluster share the one in their database. */
async function adminToken(platform: Platform): Promise<string> {
  const given = process.env.PACKRUN_TOKEN?.trim();
  if (given) return given;
  const file = join(homeFolder(), platform.cluster ? 'database-admin.token' : 'admin.token');
  const kept = existsSync(file) && readFileSync(file, 'utf8').trim();
  const token = platform.cluster
    ? await new AdminToken(platform).read()
    : kept || randomBytes(32).toString('base64url');
  mkdirSync(homeFolder(), { recursive: true, mode: 0o700 });
  if (token !== kept) writeFileSync(file, `${token}\n`, { mode: 0o600 });
  note(`The admin token is in ${file}. To choose your own, set PACKRUN_TOKEN.`);
  return token;
}
