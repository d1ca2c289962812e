import { DEADLOCK, ProcessError } from '../errors.ts';
import { upstreamOf } from '../graph.ts';
import { bodyOf, isJoin, triggersOf, type Node } from '../program.ts';
import { trigger } from './catching.ts';
import { complete } from './completing.ts';
import { changeChannel, channelOf, CONDITIONS, listenerKey } from './listening.ts';
import { continueLoop } from './loops.ts';
import type { Machine } from './machine.ts';
import { countOn, fire } from './moving.ts';
import { continueCompensation } from './throwing.ts';
import { ROOT, type TokenId } from './tokens.ts';

/** Draws the consequences of what a token's children have done. It goes by the state alone, so it can be repeated. */
export function review(machine: Machine, id: TokenId): void {
  const { state, first, joins, depth, vars } = machine.tokens.get(id);
  if (state === 'loop') return continueLoop(machine, id);
  if (state === 'compensating' && first === undefined) return continueCompensation(machine, id);
  if (state !== 'scope' || id === ROOT) return;
  if (joins) reviewJoins(machine, id, joins);
  else if (first === undefined) complete(machine, id, depth === undefined ? {} : vars);
}

function reviewJoins(machine: Machine, scope: TokenId, joins: Record<string, number>): void {
  const { nodes } = bodyOf(machine.nodeOf(scope))!;
  const waiting = nodes.filter((node) => isJoin(node) && node.incoming.some(({ id }) => countOn(joins, id) > 0));
  const inclusive = waiting.filter(({ behaviour }) => behaviour.kind === 'inclusive');
  const occupied = () => [...waiting, ...machine.tokens.childrenOf(scope).map((child) => machine.nodeOf(child))];
  const ready = inclusive.find((gateway) => occupied().every((node) => !isAwaited(node, gateway, joins)));
  if (ready) {
    fire(machine, scope, ready);
    machine.toReview.add(scope);
  } else if (machine.tokens.get(scope).first === undefined) {
    const [{ label, incoming }] = waiting as [Node];
    const missing = incoming.filter(({ id }) => countOn(joins, id) === 0).map(({ source }) => `"${source.label}"`);
    throw new ProcessError(
      DEADLOCK,
      `The join "${label}" waits for ${missing.join(' and ')}, and no token is left to come. Make it inclusive or exclusive.`,
    );
  }
}

/** The standard's rule: a token is awaited if it can reach an empty flow into the join, and none that is filled. */
function isAwaited(node: Node, { incoming }: Node, joins: Record<string, number>): boolean {
  const within = incoming.filter((flow) => upstreamOf(flow).has(node));
  return within.length > 0 && within.every(({ id }) => countOn(joins, id) === 0);
}

/** A conditional event fires when its condition turns true. */
export function reviewConditions(machine: Machine): void {
  machine.mayMeetConditions = false;
  for (const listener of Object.values(channelOf(machine, CONDITIONS).listeners)) {
    const { listeners } = channelOf(machine, CONDITIONS);
    const key = listenerKey(listener);
    if (!Object.hasOwn(listeners, key)) continue;
    const event = machine.node(listener.event);
    machine.attempt(listener.token, () => {
      const view = machine.view(listener.token);
      // Until its variables are set, a condition is not met.
      const isMet = triggersOf(event).some((it) => it.kind === 'condition' && it.condition.evaluate(view) === true);
      if (isMet === Boolean(listener.wasMet)) return;
      changeChannel(machine, CONDITIONS, { listeners: { ...listeners, [key]: { ...listener, wasMet: isMet } } });
      if (isMet) trigger(machine, listener.token, event);
    });
  }
  // Two events can make each other's conditions true for ever, with no token entering a node.
  if (machine.mayMeetConditions) machine.turn.spend();
}
