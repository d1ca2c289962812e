import type { SyncSpec } from '../../commands/sync.ts';
import type { CommandId } from '../../driver/interpreter.ts';
import { outcomeOf, rulesOf, type Position } from './rules.ts';

// What happens to one sync object, as pure functions.

/** Holders share the object's item. */
export const MOST_HOLDERS = 3000;
/** How many waiters for one action the item keeps. Those behind them are in its overflow. */
export const FRONT = 16;

/** One use of the object: the run, and the command of that run which stays open for as long as the use lasts. */
export type Hold = [runId: string, hold: CommandId];
/** Tickets give the order of arrival. A waiter that version 0.1 stored has none, and comes first. */
export type Waiter = [...Hold, acquire: CommandId, action: string, ticket?: number];

export interface SyncState extends Position {
  holders: Hold[];
  /** The first for each action, in their order. */
  waiters: Waiter[];
  lastTicket?: number;
  /** Stays until all users have left, since any of them may have items of their own. */
  overflow?: Overflow;
}

export interface Overflow {
  /** For each action that has more waiters, the ticket after which they begin. */
  queues: Queue[];
  /** What the waiters' own items may not show yet. */
  arrived: Waiter[];
  left: Hold[];
}

export type Queue = [action: string, after: number];

export const isSame = (a: Hold | Waiter) => (b: Hold | Waiter) => a[0] === b[0] && a[1] === b[1];
export const ticketOf = ([, , , , ticket = 0]: Waiter) => ticket;
export const inOrder = (waiters: Waiter[]) => waiters.toSorted((a, b) => ticketOf(a) - ticketOf(b));
export const waitsFor = (action: string) => (waiter: Waiter) => waiter[3] === action;

export function initialState(object: SyncSpec): SyncState {
  return { ...rulesOf(object).initial, holders: [], waiters: [] };
}

/** A queue whose first waiter is not in the item. Nobody is served before it is. */
export function queueToRead({ overflow, waiters }: SyncState): Queue | undefined {
  return overflow?.queues.find(([action]) => !waiters.some(waitsFor(action)));
}

/** Moves the next waiters of a queue into the item. Fewer than `FRONT` are its last. */
export function moveUp(state: SyncState, action: string, next: Waiter[]): SyncState {
  const queues = state.overflow!.queues.filter(([its]) => its !== action);
  if (next.length === FRONT) queues.push([action, ticketOf(next.at(-1)!)]);
  return { ...state, waiters: inOrder([...state.waiters, ...next]), overflow: { ...state.overflow!, queues } };
}

/** Applies the start action of the first waiter for which it is possible. Gives nothing if there is none. */
export function serveNext(object: SyncSpec, before: SyncState): [SyncState, Waiter] | undefined {
  const { holders, waiters } = before;
  if (holders.length >= MOST_HOLDERS) return undefined;
  for (const action of new Set(waiters.map(([, , , its]) => its))) {
    const next = outcomeOf(object, action, before);
    if (!next) continue;
    const index = waiters.findIndex(waitsFor(action));
    const waiter = waiters[index]!;
    const holder: Hold = [waiter[0], waiter[1]];
    return [{ ...before, ...next, holders: [...holders, holder], waiters: waiters.toSpliced(index, 1) }, waiter];
  }
  return undefined;
}

export type Admission = 'held' | 'waiting' | 'refused';

/** As far as the item tells. */
export function standingOf({ holders, waiters, overflow }: SyncState, hold: Hold): Admission | undefined {
  if (holders.some(isSame(hold))) return 'held';
  if (overflow?.left.some(isSame(hold))) return 'refused';
  return waiters.some(isSame(hold)) || overflow?.arrived.some(isSame(hold)) ? 'waiting' : undefined;
}

/** With `acquire`, the command to wake, it waits if the action is not possible or there is no room for a holder. */
export function enter(
  object: SyncSpec,
  before: SyncState,
  hold: Hold,
  action?: string,
  acquire?: CommandId,
): [SyncState, Admission] {
  const standing = standingOf(before, hold);
  if (standing) return [before, standing];
  const next = action === undefined ? before : outcomeOf(object, action, before);
  const mayWait = action !== undefined && acquire !== undefined;
  if (mayWait && (!next || before.holders.length >= MOST_HOLDERS)) {
    return [lineUp(before, hold, acquire, action), 'waiting'];
  }
  return next ? [{ ...before, ...next, holders: [...before.holders, hold] }, 'held'] : [before, 'refused'];
}

function lineUp(before: SyncState, hold: Hold, acquire: CommandId, action: string): SyncState {
  const {
    waiters,
    lastTicket = 0,
    overflow: { queues, arrived, left } = { queues: [], arrived: [], left: [] },
  } = before;
  const waiter: Waiter = [...hold, acquire, action, lastTicket + 1];
  const state = { ...before, lastTicket: lastTicket + 1 };
  const hasQueue = queues.some(([its]) => its === action);
  if (!hasQueue && waiters.filter(waitsFor(action)).length < FRONT) return { ...state, waiters: [...waiters, waiter] };
  const opened: Queue[] = hasQueue ? [] : [[action, lastTicket]];
  return { ...state, overflow: { queues: [...queues, ...opened], arrived: [...arrived, waiter], left } };
}

/** A holder leaves even if its action is not possible, and then gives false. */
export function leave(object: SyncSpec, before: SyncState, hold: Hold, action?: string): [SyncState, boolean] {
  const others = <T extends Hold | Waiter>(all: T[]) => all.filter((each) => !isSame(hold)(each));
  const next = action !== undefined && standingOf(before, hold) === 'held' ? outcomeOf(object, action, before) : before;
  const overflow = before.overflow && { ...before.overflow, left: [...before.overflow.left, hold] };
  const state = { ...before, ...next, holders: others(before.holders), waiters: others(before.waiters), overflow };
  return [state, next !== undefined];
}
