import { extended } from '../../base/extended.ts';
import { CHANGES_PER_TURN, type Decision } from '../decision.ts';
import type { Handler } from '../handler.ts';
import type { OpenCommand } from '../records.ts';
import type { Draft } from '../state/draft.ts';
import type { Places } from './places.ts';

/** Whether a command that is due may have to wait for room. */
export function needsAdmission({ cancelled, admitted }: OpenCommand, handler: Handler): boolean {
  return !cancelled && !admitted && (handler.demandOf ?? handler.mostPerRun) !== undefined;
}

/** Takes the commands that there is room for, of those that are queued and those that have just fallen due. */
export async function admit(decision: Decision, arrivals: Iterable<string>, places: Places): Promise<void> {
  const { draft, context } = decision;
  for (const { name, arrived } of byHandler(draft, arrivals)) {
    const handler = context.handlers.get(name);
    if (!handler && decision.leavesToNewer(name)) continue;
    const most = handler?.mostPerRun && (await handler.mostPerRun());
    let room = most === undefined ? CHANGES_PER_TURN : most - draft.countAdmitted(name);
    for (const id of inLine(draft, name, arrived)) {
      const command = draft.commands.get(id)!;
      if (room-- <= 0) break;
      const asked = handler?.demandOf?.(command, decision.scope());
      const demand = asked instanceof Promise ? await asked : asked;
      if (demand && !places.take(draft, id, demand)) break;
      const taken = takenBy(context.id, command);
      if (command.queued) taken.queued = undefined;
      if (most !== undefined) taken.admitted = true;
      draft.commands.set(id, taken);
      const deferral = taken.round === 1 && handler?.foresee && (await handler.foresee(command, decision.scope()));
      if (!deferral) continue;
      decision.defer(Number(id), deferral);
      draft.foreseen.push(id);
    }
    for (const id of arrived) {
      const command = draft.commands.get(id)!;
      if (command.holder || command.admitted) continue;
      draft.commands.set(id, extended(command, { dueAt: undefined, working: undefined, queued: true }));
      draft.hasQueued = true;
    }
  }
}

function byHandler({ state, commands }: Draft, arrivals: Iterable<string>): { name: string; arrived: string[] }[] {
  const { queued } = state.timerIndex;
  const groups = queued.isEmpty ? [] : Array.from(queued.names(), (name) => ({ name, arrived: [] as string[] }));
  for (const id of arrivals) {
    const command = commands.get(id);
    if (!command || command.cancelled) continue;
    const group = groups.find(({ name }) => name === command.name);
    if (group) group.arrived.push(id);
    else groups.push({ name: command.name, arrived: [id] });
  }
  return groups;
}

export function takenBy(holder: string, command: OpenCommand): OpenCommand {
  return extended(command, { dueAt: undefined, holder, round: (command.round ?? 0) + 1 });
}

/** By priority, and then in their order of arrival. */
function inLine(draft: Draft, name: string, arrived: string[]): Iterable<string> {
  const sorted = arrived.length > 1 ? arrived.toSorted((a, b) => priorityOf(draft, b) - priorityOf(draft, a)) : arrived;
  return draft.state.timerIndex.queued.isEmpty ? sorted : withQueued(draft, name, sorted);
}

function* withQueued(draft: Draft, name: string, arrived: string[]): Generator<string> {
  let next = 0;
  for (const id of draft.state.timerIndex.queued.inOrder(name)) {
    if (!draft.commands.get(id)?.queued) continue;
    while (next < arrived.length && priorityOf(draft, arrived[next]!) > priorityOf(draft, id)) yield arrived[next++]!;
    yield id;
  }
  while (next < arrived.length) yield arrived[next++]!;
}

const priorityOf = ({ commands }: Draft, id: string) => commands.get(id)!.priority ?? 0;
