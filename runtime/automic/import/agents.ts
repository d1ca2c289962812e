import { AGENT_GROUPS } from '../../languages/script/object.ts';
import type { Conversion } from './conversion.ts';
import type { Element } from './xml.ts';

/** An agent group, whatever form it was read from. */
export interface AgentGroup {
  /** Automic's letter. */
  mode: string;
  platform: string;
  /** Names, and patterns of names. */
  agents: string[];
}

const MODES: Record<string, string> = { A: 'ANY', F: 'FIRST', N: 'ANY', L: 'ANY' };
/** The attributes of a member's row that choose nothing. */
const DESCRIPTIVE = /^(Name|Icon|id|Lnr|Type)$/i;

/** In place of `HOST` or `HOSTG`, where the source does not say which. */
export const MAY_BE_GROUP = '?';

/** As in `WINDOWS|BUILDSERVER|HOST` or `|FARM|HOSTG`, or `|<UNIX>|HOST` while no agent is chosen. */
export function agentIn(conversion: Conversion, source: Element, field: string): string {
  const [whole = '', host = whole, type] = source.get(field).split('|');
  if (host.startsWith('<')) return '';
  const isOpen = /[{&]/.test(host);
  // A placeholder that needs a variable of the script cannot be read before that has run.
  if (type === 'HOSTG' || ((isOpen || type === MAY_BE_GROUP) && !host.includes('&')))
    conversion.attribute(AGENT_GROUPS, 'Y');
  if (type === 'HOSTG' && !isOpen) conversion.refer(host, source.line, 'group');
  if (type === MAY_BE_GROUP && !isOpen) conversion.refer(host, source.line, 'agent');
  return host;
}

export function addAgentGroup(conversion: Conversion, source: Element, { mode, platform, agents }: AgentGroup): void {
  if (!Object.hasOwn(MODES, mode))
    return conversion.refuse(source, 'An agent group can only choose one of its agents. Address them as all:GROUP.');
  if (!['', 'UNIX', 'WINDOWS'].includes(platform))
    return conversion.refuse(source, `packrun has no agents of the platform ${platform}.`);
  if (mode === 'N' || mode === 'L')
    conversion.warn(source, 'ignored-setting', 'It chooses any agent that is online, and not by turn or by load.');
  conversion.attribute('MODE', MODES[mode]!);
  conversion.attribute('PLATFORM', platform);
  conversion.attribute('AGENTS', agents.join(', '));
}

export function convertAgentGroup(conversion: Conversion): void {
  const body = conversion.element.at('HOSTG');
  const rows = body.descendants().filter(({ attributes }) => attributes.Name);
  if (body.code('Mode') === '' || rows.length === 0) {
    return conversion.refuse(body, 'The fields of this agent group are not known. Write it as a .uc4 file.');
  }
  conversion.assume(body, 'an agent group', 'Mode to be its mode, and each row with a Name to be a member');
  for (const row of rows) {
    if (Object.entries(row.attributes).some(([name, value]) => !DESCRIPTIVE.test(name) && !/^\*?$/.test(value)))
      conversion.refuse(row, 'An agent group can only choose its agents by name. List their names.');
  }
  const agents = rows.map((row) => row.get('Name'));
  addAgentGroup(conversion, body, { mode: body.code('Mode'), platform: body.code('HostAttrType'), agents });
}
