import { setMaxListeners } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Poller, type PollerOptions } from '../../runtime/agent/poller.ts';
import type { AgentFacts, Channel } from '../../runtime/agent/protocol.ts';
import { TaskRunner } from '../../runtime/agent/task-runner.ts';
import { sleep } from '../../runtime/base/clock.ts';
import type { EngineContext } from '../../runtime/client/engine-api.ts';
import { answerPoll } from '../../runtime/features/agents/polling.ts';
import type { ResultRequest, Verdict } from '../../runtime/hosts/attempts/protocol.ts';
import { runnerOn } from './actions.ts';
import { answerAttempt, attemptOfToken, callApi } from './api.ts';
import { Machine } from './machine.ts';
import type { World } from './world.ts';

export const AGENT_GROUP = 'fleet';
const NAMES = ['one', 'two'];
const REQUEST_MS = 45_000;
/** Ends the key of an agent task's third try. Were that lost too, its run's result would change. */
const LAST_TRY = '2';

const FACTS: AgentFacts = {
  node: 'simulated',
  capabilities: [],
  groups: [AGENT_GROUP],
  platform: 'linux',
  arch: 'x64',
  version: '0',
  temporaryFolder: '',
};

/** Agents with their real poller and task runner, and real spools in a temporary folder. They run actions, and no jobs. */
export class Agents {
  private readonly folder = mkdtempSync(join(tmpdir(), 'packrun-simulation-'));
  private readonly draining = new AbortController();

  constructor(private readonly world: World) {
    setMaxListeners(0, this.draining.signal);
  }

  /** Resolves once all have connected. */
  async start(): Promise<void> {
    await Promise.all(NAMES.map((name) => new Promise<void>((resolve) => this.boot(name, resolve))));
  }

  /** They finish what they have, and poll no more. */
  drain(): void {
    this.draining.abort();
  }

  close(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }

  private boot(name: string, onConnected: () => void): void {
    const { world } = this;
    const folder = join(this.folder, name);
    const machine = new Machine('agent', world, () => {
      // Spools are not synced, so a power cut can take them.
      if (world.dice.chance(0.2)) rmSync(folder, { recursive: true, force: true });
      world.clock.after(world.dice.between(1, 60_000), () => this.boot(name, onConnected));
    });
    const { clock } = machine;
    const runner = runnerOn(machine, world);
    const poller = new Poller({
      name,
      facts: FACTS,
      slots: 2,
      api: this.apiFor(machine),
      taskRunner: new TaskRunner({
        agent: name,
        folder,
        clock,
        runAction: (assignment, _, signal) => runner.run(assignment, { signal }),
      }),
      clock,
      closing: new AbortController().signal,
      onConnected,
      warn: (message, cause) => world.witness.violations.push(`${message}: ${String(cause)}`),
    });
    void poller.run(this.draining.signal);
  }

  private apiFor(machine: Machine): PollerOptions['api'] {
    const { world } = this;
    /** Asks until it is answered, as the agent's link does. */
    async function insist<T>(answer: (context: EngineContext) => Promise<T>): Promise<T> {
      for (let pauseMs = 50; ; pauseMs = Math.min(2 * pauseMs, 5000)) {
        const impatience = new AbortController();
        const cancel = machine.clock.after(REQUEST_MS, () => impatience.abort());
        try {
          return await callApi(world, machine, impatience.signal, answer).finally(cancel);
        } catch {
          await sleep(machine.clock, pauseMs);
        }
      }
    }
    return {
      async poll(poll) {
        const answer = await insist((context) => answerPoll(context, poll, { system: false, watched: async () => [] }));
        if (answer.offers.some(({ key }) => key.endsWith(LAST_TRY))) world.relent();
        return answer;
      },
      async workOf(ticket) {
        const work = await insist(async (context) =>
          context.broker.pages.get(await attemptOfToken(context, ticket), 'work'),
        );
        return work && Buffer.from(work);
      },
      channelOf(ticket) {
        const post = (verb: string, request: ResultRequest) =>
          insist((context) => answerAttempt(context, ticket, verb, request)) as Promise<Verdict>;
        const channel: Pick<Channel, 'claim' | 'heartbeat' | 'report'> = {
          claim: async (holder) => (await post('claim', { holder })).proceed,
          heartbeat: async (holder) => (await post('heartbeat', { holder })).proceed,
          report: async (holder, data) => {
            await post('result', { holder, result: data.toString('base64') });
          },
        };
        return channel as Channel;
      },
    };
  }
}
