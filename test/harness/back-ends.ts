import type { PackrunProps } from '../../infra/index.ts';
import type { Client } from '../../runtime/client/client.ts';
import { remoteClient } from '../../runtime/client/remote.ts';
import type { Cloud, CloudOptions } from '../cloud/cloud.ts';
import { startBalancer } from './balancer.ts';
import {
  cli,
  eventually,
  homeWithSharedBuilds,
  scratchFolder,
  startCli,
  type CliOptions,
  type CliProcess,
} from './support.ts';

// Lets one suite run against all back ends: `describe.each(BACK_ENDS)`, with `startBackEnd` in its `beforeAll`.

type Kind = 'embedded' | 'aws' | 'postgres';

/** PostgreSQL is a system program, so these suites run on it in a project of their own. Their names must hold the kind. */
export const BACK_ENDS: Kind[] = process.env.PACKRUN_TEST_BACK_END === 'postgres' ? ['postgres'] : ['embedded', 'aws'];

/** By the home of a server. */
const databases = new Map<string, Record<string, string>>();

export interface Server extends CliProcess {
  url: string;
  token: string;
  home: string;
  /** Points the command line at its database, if it has one. */
  database: Record<string, string>;
  /** Resolves when the process has ended. */
  stop(signal?: NodeJS.Signals): Promise<void>;
}

export interface BackEnd {
  url: string;
  token: string;
  /** Points the command line at it. */
  env: Record<string, string>;
  client: Client;
  /** Exactly one of the two is set. */
  server?: Server;
  /** On PostgreSQL, `url` gives the requests to `server` and this one in turn. */
  peer?: Server;
  cloud?: Cloud;
  stop(): Promise<void>;
}

/** A real `packrun serve`. Give the home and port of a stopped one to start it again. */
export async function startServer({
  port = 0,
  command = ['serve'],
  ...options
}: CliOptions & { port?: number; command?: string[] } = {}): Promise<Server> {
  const { home = scratchFolder() } = options;
  const token = options.env?.PACKRUN_TOKEN ?? 'admin-token-of-the-tests';
  const database = databases.get(home) ?? {};
  const started = startCli([...command, '--port', String(port)], {
    ...options,
    home,
    env: { ...database, ...options.env, PACKRUN_TOKEN: token },
  });
  const url = await eventually(() => {
    if (started.child.exitCode !== null) throw new Error(`packrun serve has ended:\n${started.output.stderr}`);
    return /http:\/\/127\.0\.0\.1:\d+(?=\s)/.exec(started.output.stdout)?.[0];
  });
  async function stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    started.child.kill(signal);
    await started.ended;
  }
  return { ...started, url: `${url}/`, token, home, database, stop };
}

export interface BackEndOptions extends CloudOptions {
  /** Folders. They are installed on the server, or deployed with the stack. */
  packs?: string[];
  /** Those that the stack deploys. A server has all of them. */
  shippedPacks?: string[];
  /** More properties of the construct. */
  props?: PackrunProps;
  /** More environment of the server. */
  env?: Record<string, string>;
}

export async function startBackEnd(
  kind: Kind,
  { packs = [], shippedPacks = ['files', 'hello', 'tasks'], props, env, ...cloudOptions }: BackEndOptions = {},
): Promise<BackEnd> {
  if (kind === 'aws') {
    const { startCloud } = await import('../cloud/cloud.ts');
    // Synthesizing builds the packs in this process, and caches them in the data folder.
    process.env.PACKRUN_HOME ||= homeWithSharedBuilds();
    const cloud = await startCloud({ stack: { packs, shippedPacks, ...props }, ...cloudOptions });
    return { ...reach(cloud), cloud, stop: () => cloud.stop() };
  }
  const backEnd = await (kind === 'postgres' ? startTwoServers(env) : startOneServer(env));
  const installed =
    packs.length > 0 ? await cli(['install', ...packs], { env: backEnd.env, home: homeWithSharedBuilds() }) : undefined;
  if (!installed?.code) return backEnd;
  await backEnd.stop();
  throw new Error(`The packs were not installed:\n${installed.stdout}${installed.stderr}`);
}

async function startOneServer(env?: Record<string, string>): Promise<BackEnd> {
  const server = await startServer({ env });
  const backEnd = { ...reach(server), server, stop: () => backEnd.server.stop() };
  return backEnd;
}

async function startTwoServers(env?: Record<string, string>): Promise<BackEnd> {
  const { newDeployment } = await import('./postgres.ts');
  // On a loaded machine, a server that has merely stalled must not be taken for dead.
  const database = { ...newDeployment(process.env.PACKRUN_TEST_POSTGRES!).env, PACKRUN_TAKEOVER_SECONDS: '20' };
  function start(): Promise<Server> {
    const home = scratchFolder();
    databases.set(home, database);
    return startServer({ home, env });
  }
  const [server, peer] = await Promise.all([start(), start()]);
  const balancer = await startBalancer([server.url, peer.url]);
  async function stop(): Promise<void> {
    await Promise.all([backEnd.server.stop(), peer.stop()]);
    balancer.close();
  }
  const backEnd = { ...reach({ ...server, url: balancer.url }), server, peer, stop };
  return backEnd;
}

function reach({ url, token }: { url: string; token: string }) {
  return { url, token, env: { PACKRUN_URL: url, PACKRUN_TOKEN: token }, client: remoteClient(url, token) };
}
