import type { Arrival, Watch } from '../../agent/protocol.ts';
import { PackrunError } from '../../base/errors.ts';
import { parseAddress } from '../../commands/agent-address.ts';
import { LOCAL_AGENT } from '../../commands/agents.ts';
import { millisecondsOf } from '../../commands/settings.ts';
import { fits } from '../agents/registry.ts';
import type { Scope } from '../common/run-lookup.ts';
import { EVENT, fire, type EventSpec } from './event.ts';

const STABLE_FOR = '5s';

/** Lists the namespaces in which the embedded runtime has had files to look out for. */
export const WATCHED_NAMESPACES = '~embedded/watched';

async function fileEventsOf({ namespace, declared, exchange }: Scope, name: string) {
  const events = (await declared.list<EventSpec>(EVENT)).flatMap((event) =>
    event.file ? { ...event, file: event.file } : [],
  );
  const agent = events.length > 0 ? await exchange.roster.find(namespace, name) : undefined;
  return events.filter(({ file }) => {
    const address = parseAddress(file.agent);
    return agent && address && (name !== LOCAL_AGENT || address.name !== undefined) && fits(address, agent);
  });
}

export async function watchesFor(scope: Scope, agent: string): Promise<Watch[]> {
  return (await fileEventsOf(scope, agent)).map(({ name, file: { path, recursive, stableFor = STABLE_FOR } }) => ({
    event: name,
    path,
    recursive,
    stableMs: millisecondsOf(stableFor),
  }));
}

/** Agents that share a folder see the same file, which starts one run unless the address is `all:`. */
export async function noteArrival(
  scope: Scope,
  { name, event: eventName, file }: Arrival,
): Promise<{ runId?: string }> {
  const event = (await fileEventsOf(scope, name)).find((known) => known.name === eventName);
  if (!event) return {};
  const occurrence = JSON.stringify([
    parseAddress(event.file.agent)?.isEach && name,
    file.path,
    file.bytes,
    file.modifiedAt,
  ]);
  try {
    return { runId: await fire(scope, event, { agent: name, ...file }, occurrence) };
  } catch (error) {
    if (error instanceof PackrunError && error.code === 'conflict') return {};
    throw error;
  }
}
