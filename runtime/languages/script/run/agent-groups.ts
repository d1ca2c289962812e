import { LOCAL_AGENT, NO_SUCH_AGENT, listAgents, type AgentInfo } from '../../../commands/agents.ts';
import { ScriptError, UNSUPPORTED } from '../errors.ts';
import type { ScriptObject } from '../object.ts';
import { matcherOf } from '../values/wildcards.ts';
import { findObject } from './calls.ts';
import { attribute, attributesOf } from './job-text.ts';
import type { Machine } from './machine.ts';

const NAMING_AGENTS = ['HOST', 'FT_SRC_HOST', 'FT_DST_HOST'];

export function findGroup(machine: Machine, name: string): ScriptObject | undefined {
  const object = /^[\w.@$#-]+$/.test(name) ? findObject(machine, name) : undefined;
  return object?.type === 'HOSTG' ? object : undefined;
}

/** In the order of the group's list. No pattern fits the embedded agent, which is the server itself. */
export function membersOf(machine: Machine, { attributes, unsupported, name }: ScriptObject): AgentInfo[] {
  if (unsupported)
    throw new ScriptError(`The agent group ${name} cannot be used. ${unsupported[0]!.message}`, UNSUPPORTED);
  const platform = attributes.PLATFORM?.toUpperCase();
  const agents = machine
    .ask<AgentInfo[]>(listAgents())
    .filter((it) => platform === undefined || (platform === 'WINDOWS') === (it.platform === 'win32'));
  const members = (attributes.AGENTS?.match(/[^\s,]+/g) ?? []).flatMap((pattern) => {
    const fits = matcherOf(pattern, { ignoreCase: true });
    return agents.filter((it) => fits(it.name) && (it.name !== LOCAL_AGENT || pattern.toLowerCase() === LOCAL_AGENT));
  });
  return [...new Set(members)];
}

/** Puts an agent in the place of each group that the object's attributes name. */
export function chooseAgents(machine: Machine): void {
  const choices = NAMING_AGENTS.flatMap((key) => {
    const group = findGroup(machine, attribute(machine, key) ?? '');
    if (!group) return [];
    const mode = group.attributes.MODE?.toUpperCase() ?? 'ANY';
    if (mode !== 'ANY' && mode !== 'FIRST')
      throw new ScriptError(`The MODE of the agent group ${group.name} is ${mode}. Use ANY or FIRST.`, UNSUPPORTED);
    const members = membersOf(machine, group);
    if (members.length === 0)
      throw new ScriptError(`No agent belongs to the group ${group.name}. Start one that it lists.`, NO_SUCH_AGENT);
    // With none online, the job waits for one as it would for any agent.
    const online = members.filter((it) => it.online);
    return { key, agents: (online.length > 0 ? online : members).slice(0, mode === 'FIRST' ? 1 : undefined) };
  });
  for (const { key, agents } of choices)
    attributesOf(machine)[key] = agents[Math.floor(machine.turn.random() * agents.length)]!.name;
}
