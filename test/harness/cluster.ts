import type { Client } from '../../runtime/client/client.ts';
import type { FullClient } from '../../runtime/client/operations.ts';
import { remoteClient } from '../../runtime/client/remote.ts';
import { loadPack } from '../../runtime/packs/load.ts';
import { startCable } from './agents.ts';
import { startServer, type Server } from './back-ends.ts';
import { newDeployment } from './postgres.ts';
import { homeWithSharedBuilds } from './support.ts';

export interface Node extends Server {
  client: FullClient;
  /** Its way to the database. */
  cable: Awaited<ReturnType<typeof startCable>>;
}

/** Servers that share a new schema. Each has a data folder of its own, as on a machine of its own. */
export class Cluster {
  readonly nodes: Node[] = [];
  readonly schema: string;
  readonly env: Record<string, string>;

  constructor(url: string, env: Record<string, string> = {}) {
    const deployment = newDeployment(url);
    this.schema = deployment.schema;
    this.env = { ...deployment.env, ...env };
  }

  /** `isDirect` spares a benchmark the cable. */
  async add({ env = {}, isDirect = false } = {}): Promise<Node> {
    const url = new URL(this.env.PACKRUN_DATABASE_URL!);
    const cable = await startCable(url.href);
    if (!isDirect) url.port = new URL(cable.url).port;
    const server = await startServer({ env: { ...this.env, PACKRUN_DATABASE_URL: url.href, ...env } });
    void server.ended.then(cable.close);
    const node = { ...server, client: remoteClient(server.url, server.token), cable };
    this.nodes.push(node);
    return node;
  }

  async killAll(): Promise<void> {
    await Promise.all(this.nodes.splice(0).map((node) => node.stop('SIGKILL')));
  }
}

export async function installOn(client: Client, folders: string[], definitions: Record<string, object>): Promise<void> {
  process.env.PACKRUN_HOME ||= homeWithSharedBuilds();
  const { diagnostics } = await client.install({
    packs: await Promise.all(folders.map((folder) => loadPack(folder))),
    definitions: Object.entries(definitions).map(([name, it]) => ({
      file: `${name}.asl.json`,
      text: JSON.stringify(it),
    })),
  });
  if (diagnostics.some(({ severity }) => severity === 'error')) throw new Error(JSON.stringify(diagnostics));
}
