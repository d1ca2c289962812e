import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import type { Json, JsonObject } from '../../runtime/base/json.ts';
import type { Client } from '../../runtime/client/client.ts';
import type { Run } from '../../runtime/features/runs/client.ts';
import { eventually, scratchFolder, startCli, type CliProcess } from './support.ts';

// What tests and benchmarks need to run real agents.

export interface AgentSetUp {
  url: string;
  token: string;
  /** Give that of a stopped agent to start it again. */
  home?: string;
  flags?: string[];
}

export interface AgentProcess extends CliProcess, Required<AgentSetUp> {
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** A real `packrun agent`, once it has connected. Its jobs and actions find its name in `$AGENT`. */
export async function startAgent(
  name: string,
  { url, token, home = scratchFolder(), flags = [] }: AgentSetUp,
): Promise<AgentProcess> {
  const started = startCli(['agent', '--name', name, ...flags], {
    home,
    env: { PACKRUN_URL: url, PACKRUN_TOKEN: token, AGENT: name },
  });
  await eventually(() => {
    if (started.child.exitCode !== null) throw new Error(`The agent has ended:\n${started.output.stderr}`);
    return started.output.stderr.includes('is connected');
  });
  async function stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    started.child.kill(signal);
    await started.ended;
  }
  return { ...started, url, token, home, flags, stop };
}

export function startJob(client: Client, job: JsonObject, input: Json = {}, waitSeconds = 0): Promise<Run> {
  return client.start({ file: 'test.job.json', text: JSON.stringify(job) }, input, { waitSeconds });
}

/** Runs a workflow of one Task, to its end. */
export function runTask(
  client: Client,
  resource: string,
  parameters: JsonObject,
  fields: JsonObject = {},
): Promise<Run> {
  const state = { Type: 'Task', Resource: `packrun:${resource}`, Parameters: parameters, ...fields, End: true };
  const text = JSON.stringify({ StartAt: 'Step', States: { Step: state } });
  return client.start({ file: 'test.asl.json', text }, {}, { waitSeconds: 600 });
}

/** A way to a server on loopback that can be cut, or can stall as one that drops packets does. */
export async function startCable(url: string) {
  const target = new URL(url);
  const sockets = new Set<Socket>();
  let isCut = false;
  let isStalled = false;
  const server = createServer({ noDelay: true }, (near) => {
    if (isCut) return void near.destroy();
    const far = connect({ port: Number(target.port), host: target.hostname, noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ] as const) {
      sockets.add(from);
      from.on('error', () => to.destroy()).on('close', () => sockets.delete(from));
      from.on('data', (data) => to.write(data)).on('end', () => to.end());
      if (isStalled) from.pause();
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  function cut(): void {
    isCut = true;
    for (const socket of sockets) socket.destroy();
  }
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${target.pathname}`,
    cut,
    stall(this: void): void {
      isStalled = true;
      for (const socket of sockets) socket.pause();
    },
    mend(this: void): void {
      isCut = isStalled = false;
      for (const socket of sockets) socket.resume();
    },
    close: () => (cut(), void server.close()),
  };
}
