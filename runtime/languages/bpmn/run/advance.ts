import { isObject, type Json } from '../../../base/json.ts';
import type { RunEvent, Turn } from '../../../driver/interpreter.ts';
import type { Call, Catch, Program } from '../program.ts';
import { nextAlarm } from '../times.ts';
import { takeReply } from './calling.ts';
import { beginAt, deliverKept, deliverOrKeep, trigger } from './catching.ts';
import { FAILED_AT, restart, skip } from './control.ts';
import { enter } from './entering.ts';
import { changeChannel, listen, openChannels, setAlarm } from './listening.ts';
import { Machine } from './machine.ts';
import { review, reviewConditions } from './reviewing.ts';
import { catchError } from './throwing.ts';
import { ROOT, type TokenId } from './tokens.ts';

export function advance(program: Program, event: RunEvent, turn: Turn): void {
  const machine = new Machine(program, turn);
  if (event.type === 'start') start(machine, event.input);
  else if (event.type === 'reply') reply(machine, event);
  else if (event.type === 'restart') restart(machine, event);
  else if (event.type === 'skip') skip(machine, event);
  settle(machine);

  const { failure, tokens } = machine;
  if (failure) {
    turn.cells.set(FAILED_AT, failure.at);
    return turn.finish({ status: 'failed', error: failure.error, returnCode: failure.returnCode });
  }
  if (isAlive(machine)) openChannels(machine);
  else turn.finish({ status: 'succeeded', output: tokens.get(ROOT).vars ?? {} });
}

function start(machine: Machine, input: Json): void {
  const { entries, standby } = machine.program;
  machine.tokens.addRoot(isObject(input) ? input : { input });
  machine.attempt(ROOT, () => {
    listen(machine, ROOT, standby);
    for (const entry of entries) {
      if (entry.start) beginAt(machine, ROOT, entry.start, {});
      else machine.spawn(ROOT, { at: entry.pool.id, isInner: true });
    }
  });
}

function reply(machine: Machine, { id: command, tag, result, returnCode }: Extract<RunEvent, { type: 'reply' }>): void {
  if (typeof tag === 'string') {
    changeChannel(machine, tag, { command: undefined });
    return deliverOrKeep(machine, tag, 'output' in result ? result.output : null);
  }
  const id = tag as TokenId;
  const { call, alarms = {} } = machine.tokens.get(id);
  machine.attempt(id, () => {
    if (call === command) return takeReply(machine, id, machine.nodeOf(id).behaviour as Call, result, returnCode);
    const [eventId, alarm] = Object.entries(alarms).find(([, it]) => it.command === command)!;
    const event = machine.node(eventId);
    const repeats = id === ROOT || !(event.behaviour as Catch).interrupts;
    setAlarm(machine, id, eventId, repeats ? nextAlarm(alarm, machine.turn.now) : undefined);
    trigger(machine, id, event);
  });
}

/** Goes on until every token waits. A token throws only once the others have come to rest, and can hear it. */
function settle(machine: Machine): void {
  const { tokens, ready, toReview, raised } = machine;
  const throwing = new Set<TokenId>();
  const take = (queue: Set<TokenId>) => {
    const [id] = queue;
    queue.delete(id!);
    return tokens.find(id!) ? id : undefined;
  };
  const enterIfReady = (id: TokenId | undefined) => {
    if (id !== undefined && tokens.get(id).state === undefined) machine.attempt(id, () => enter(machine, id));
  };
  while (!machine.failure) {
    if (raised.length > 0) catchError(machine, raised.shift()!);
    else if (machine.mayMeetConditions) reviewConditions(machine);
    else if (ready.size > 0) {
      const id = take(ready);
      if (id !== undefined && machine.nodeOf(id).behaviour.kind === 'throw') throwing.add(id);
      else enterIfReady(id);
    } else if (toReview.size > 0) {
      const id = take(toReview);
      if (id !== undefined) machine.attempt(id, () => review(machine, id));
    } else if (deliverKept(machine)) machine.turn.spend();
    else if (throwing.size > 0) enterIfReady(take(throwing));
    else return;
  }
}

/** A pool that waits for a message keeps no run alive. One that waits for its timer does. */
function isAlive(machine: Machine): boolean {
  const { first, alarms = {} } = machine.tokens.get(ROOT);
  return first !== undefined || Object.keys(alarms).length > 0;
}
