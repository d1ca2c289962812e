import { needsAdmission, takenBy } from './admission/admit.ts';
import { CHANGES_PER_TURN, type Decision } from './decision.ts';
import { AT_ONCE } from './records.ts';
import type { Draft } from './state/draft.ts';
import type { DriverContext } from './settings.ts';

// No driver owns a run. A driver holds the commands that it has handed to their handlers, under a lease.

/** Frees the commands of drivers that are dead or silent. True if there were any. */
export function releaseAbandoned(draft: Draft, context: DriverContext): boolean {
  let any = false;
  for (const holder in draft.meta.leases) {
    if (holder === context.id) continue;
    const holds = draft.meta.leases[holder]! > draft.now || context.extendsLeases();
    if (holds && !context.isGone(holder)) continue;
    release(draft, holder);
    any = true;
  }
  return any;
}

export function release(draft: Draft, holder: string): void {
  for (const [id, command] of draft.select(draft.state.timerIndex.byHolder.of(holder), (it) => it.holder === holder)) {
    draft.commands.set(id, { ...command, holder: undefined, dueAt: AT_ONCE, losses: (command.losses ?? 0) + 1 });
  }
}

/**
 * Takes the commands whose time has come. One that needs no handler is answered on the spot, and one that needs room is
 * added to `arrivals`.
 */
export async function takeDue(decision: Decision, arrivals: Set<string>): Promise<void> {
  const { draft, context } = decision;
  while (!draft.isPaused) {
    let answered = false;
    for (const id of dueIds(draft)) {
      const command = draft.commands.get(id);
      if (command?.dueAt === undefined || draft.isPaused) continue;
      const handler = context.handlers.get(command.name);
      if (handler && needsAdmission(command, handler)) {
        arrivals.add(id);
      } else if (!handler && decision.leavesToNewer(command.name)) {
        continue;
      } else if (handler || decision.isOfNewer(command.name)) {
        draft.commands.set(id, takenBy(context.id, command));
      } else if (command.cancelled) {
        draft.commands.delete(id);
      } else if (!decision.isFull) {
        await decision.reply(Number(id), { result: context.fixedResults.get(command.name) ?? unknown(command) });
        answered = true;
      }
    }
    if (decision.hasReady) await decision.deliverReady();
    else if (!answered) return;
  }
}

function dueIds(draft: Draft): string[] {
  const committed: string[] = [];
  if (draft.state.timerIndex.soonest !== undefined) {
    for (const { id, at } of draft.state.timerIndex.soonestFirst()) {
      if (at > draft.now || committed.length === CHANGES_PER_TURN) break;
      committed.push(id);
    }
  }
  return draft.select(committed, ({ dueAt }) => dueAt !== undefined && dueAt <= draft.now).map(([id]) => id);
}

function unknown({ name }: { name: string }) {
  const message = `Nothing in this installation of packrun carries out the command "${name}".`;
  return { error: { name: 'Packrun.UnknownCommand', message, retryable: false } };
}

/** Drops the leases of drivers that hold nothing, and renews this driver's once half of it has passed. */
export function updateLeases(draft: Draft, { id, settings }: DriverContext): void {
  const leases: Record<string, number> = {};
  for (const holder in draft.meta.leases) {
    if (draft.isHolder(holder)) leases[holder] = draft.meta.leases[holder]!;
  }
  const leftMs = (leases[id] ?? 0) - draft.now;
  // One that is too long was taken before the clock was set back.
  if ((leftMs < settings.leaseMs / 2 || leftMs > settings.leaseMs * 1.1) && draft.isHolder(id)) {
    leases[id] = draft.now + settings.leaseMs;
  }
  draft.meta.leases = Object.keys(leases).length > 0 ? leases : undefined;
}
