import { AGENT_NAME, HELLO_MS, type AgentFacts } from '../../agent/protocol.ts';
import type { Clock } from '../../base/clock.ts';
import { didYouMean } from '../../base/suggest.ts';
import { parseAddress, type AgentAddress } from '../../commands/agent-address.ts';
import { LOCAL_AGENT, type AgentInfo } from '../../commands/agents.ts';
import type { Store } from '../../platform/ports.ts';
import { agentPartition } from './keys.ts';

const OFFLINE_AFTER_MS = 2.5 * HELLO_MS;

interface Entry {
  format: 1;
  name: string;
  facts: AgentFacts;
  system: boolean;
  seenAt: number;
  hasLeft?: boolean;
}

const same = (a: string, b: string) => a.toLowerCase() === b.toLowerCase();

/** Whether an address means this agent. A bare name is taken for the agent's own or a group's. */
export function fits({ name, node, capability, group }: AgentAddress, agent: AgentInfo): boolean {
  const has = (names: string[], wanted?: string) => wanted === undefined || names.some((it) => same(it, wanted));
  return (
    has([agent.name, ...(node === undefined ? agent.groups : [])], name) &&
    has([agent.node], node === '*' ? undefined : node) &&
    has(agent.capabilities, capability) &&
    has(agent.groups, group)
  );
}

/** The agents that have ever connected, and have not been removed. */
export class AgentRegistry {
  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    /** Describes the embedded runtime, where there is one. */
    private readonly local?: () => AgentFacts,
  ) {}

  async note(namespace: string, entry: Omit<Entry, 'format' | 'seenAt'>): Promise<void> {
    const value = JSON.stringify({ format: 1, ...entry, seenAt: this.clock.now() } satisfies Entry);
    await this.store.put({ partition: agentPartition(namespace), key: entry.name.toLowerCase(), value });
  }

  async remove(namespace: string, name: string): Promise<void> {
    await this.store.delete(agentPartition(namespace), name.toLowerCase());
  }

  async find(namespace: string, name: string): Promise<AgentInfo | undefined> {
    if (same(name, LOCAL_AGENT)) return this.embedded()[0];
    const item = AGENT_NAME.test(name)
      ? await this.store.get(agentPartition(namespace), name.toLowerCase())
      : undefined;
    return item && this.present(JSON.parse(item.value) as Entry);
  }

  async all(namespace: string): Promise<AgentInfo[]> {
    const items = await this.store.range(agentPartition(namespace));
    return [...this.embedded(), ...items.map(({ value }) => this.present(JSON.parse(value) as Entry))];
  }

  /** The agents that an address means. `local` is meant only where it is named. */
  async resolve(namespace: string, text: string): Promise<AgentInfo[]> {
    const address = parseAddress(text);
    if (!address) return [];
    const named = address.name === undefined ? undefined : await this.find(namespace, address.name);
    const candidates = named ? [named] : (await this.all(namespace)).filter(({ name }) => name !== LOCAL_AGENT);
    return candidates.filter((agent) => fits(address, agent));
  }

  async whyNone(namespace: string, text: string): Promise<string> {
    const agents = await this.all(namespace);
    const addresses = agents.flatMap(({ name, groups, capabilities }) => [
      name,
      ...groups.flatMap((group) => [`group:${group}`, `all:${group}`]),
      ...capabilities.map((capability) => `capability:${capability}`),
    ]);
    const remedy = same(text, LOCAL_AGENT)
      ? ' Only an embedded runtime is an agent itself. Start one with "packrun agent", and name it.'
      : didYouMean(text, addresses) || ' "packrun agents list" shows those that have connected.';
    return `No agent has the address "${text}".${remedy}`;
  }

  private embedded(): AgentInfo[] {
    const facts = this.local?.();
    return facts ? [this.present({ format: 1, name: LOCAL_AGENT, facts, system: true, seenAt: this.clock.now() })] : [];
  }

  private present({ name, facts, system, seenAt, hasLeft }: Entry): AgentInfo {
    const online = !hasLeft && this.clock.now() < seenAt + OFFLINE_AFTER_MS;
    return { name, ...facts, system, online, lastSeenAt: new Date(seenAt).toISOString() };
  }
}
