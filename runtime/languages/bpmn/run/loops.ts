import type { Json, JsonObject } from '../../../base/json.ts';
import { holds, misfit } from '../feel/expression.ts';
import type { Loop, MultiInstance } from '../program.ts';
import { complete } from './completing.ts';
import type { Machine } from './machine.ts';
import { itemsCell, resultCell } from './moving.ts';
import type { TokenId } from './tokens.ts';

/** All are tokens at once, in the driver's memory. */
const MOST_IN_PARALLEL = 100_000;
/** A turn can end after each so many. */
const STARTS_PER_STEP = 200;

export function beginLoop(machine: Machine, id: TokenId, loop: Loop): void {
  const total = loop.kind === 'each' ? countInstances(machine, id, loop) : undefined;
  machine.tokens.change(id, { state: 'loop', loop: { total, started: 0, done: 0 } });
  machine.toReview.add(id);
}

function countInstances(machine: Machine, id: TokenId, { over, isSequential }: MultiInstance): number {
  const value = over.evaluate(machine.view(id));
  const total = Array.isArray(value)
    ? value.length
    : typeof value === 'string' && /^\d+$/.test(value)
      ? Number(value)
      : value;
  if (typeof total !== 'number' || !Number.isInteger(total) || total < 0)
    throw misfit(over, value, 'a list or a count');
  if (total > MOST_IN_PARALLEL && !isSequential)
    throw misfit(over, total, `at most ${MOST_IN_PARALLEL} parallel instances`);
  if (Array.isArray(value)) machine.turn.cells.set(itemsCell(id), value);
  return total;
}

/** Starts the iterations that are due, or ends the loop. */
export function continueLoop(machine: Machine, id: TokenId): void {
  const { tokens, turn } = machine;
  const { at, first, loop: progress } = tokens.get(id);
  const { total = 0, started, done, isOver } = progress!;
  const loop = machine.node(at).loop!;
  function start(count: number, varsOf: (index: number) => JsonObject): void {
    for (let index = started; index < started + count; index++) {
      machine.spawn(id, { at, isInner: true, index, vars: { ...varsOf(index), loopCounter: index + 1 } });
    }
    tokens.change(id, { loop: { ...progress!, started: started + count } });
  }

  if (loop.kind === 'repeat') {
    if (first !== undefined) return;
    const isTested = loop.condition && (loop.testBefore || started > 0);
    const goesOn =
      started < (loop.maximum ?? Infinity) &&
      (!isTested || holds(loop.condition!, machine.view(id, { loopCounter: started })));
    return goesOn ? start(1, () => ({})) : complete(machine, id);
  }

  const { element, gather } = loop;
  if (isOver || done === total) {
    const results = () => Array.from({ length: total }, (_, index) => turn.cells.get(resultCell(id, index)) ?? null);
    return complete(machine, id, gather ? { [gather.into]: results() } : {});
  }
  if (first !== undefined && (loop.isSequential || started === total)) return;
  const items = turn.cells.get<Json[]>(itemsCell(id));
  // The variable that is gathered is each instance's own, or parallel ones would overwrite it for each other.
  const own = gather?.element.path?.[0];
  const outer = own === undefined ? {} : { [own]: machine.view(id).variable(own) ?? null };
  const count = loop.isSequential ? 1 : Math.min(total - started, STARTS_PER_STEP);
  if (!loop.isSequential && started + count < total) machine.starting.add(id);
  start(count, (index) => ({
    ...outer,
    ...(element && items && { [element]: items[index]! }),
  }));
}
