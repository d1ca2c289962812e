import type { Json, JsonObject } from '../../../base/json.ts';
import { RUNTIME, StateError } from '../errors.ts';
import { settle } from '../expressions/settings.ts';
import { resolve } from '../expressions/templates.ts';
import { pause, type Work } from '../expressions/work.ts';
import type { Batcher, ForkState, MapState, ParallelState } from '../program.ts';
import { complete } from './exits.ts';
import { childOf, parentOf, type Fork, type ThreadId, type Threads } from './threads.ts';
import type { Visit } from './visit.ts';

/** How many iterations of a Map without MaxConcurrency work at once. */
export const WINDOW = 128;
/** A Map that may start more iterations than this lets them take a step first, so that a turn can end there. */
const STARTS_PER_STEP = 500;

export function startParallel({ threads, id }: Visit, state: ParallelState): void {
  threads.write(id, 'fork', { total: state.branches.length, next: 0, ended: 0, busy: 0 });
  threads.ready.add(id);
}

export function* startMap(visit: Visit, state: MapState, input: Json): Work {
  const { threads, id } = visit;
  const items = yield* settle(state.items, input, visit);
  const limit = state.maxConcurrency ? yield* settle(state.maxConcurrency, input, visit) : 0;
  const count = state.toleratedCount && (yield* settle(state.toleratedCount, input, visit));
  const percentage = state.toleratedPercentage && (yield* settle(state.toleratedPercentage, input, visit));
  const inputs = state.batcher ? yield* batch(visit, state, state.batcher, items, input) : items;

  const fork: Fork = { total: inputs.length, next: 0, ended: 0, busy: 0, limit };
  if (count !== undefined || percentage !== undefined) {
    fork.tolerated = Math.min(
      count ?? Infinity,
      percentage === undefined ? Infinity : Math.floor((items.length * percentage) / 100),
    );
  } else if (state.distributed) {
    fork.tolerated = 0;
  }
  threads.write(id, 'items', inputs);
  const isSearched = state.inputPath?.kind === 'path' && !state.inputPath.path.definite;
  if (isSearched && state.itemSelector) threads.write(id, 'searched', input);
  threads.write(id, 'fork', fork);
  threads.ready.add(id);
}

function* selectItem(visit: Visit, { itemSelector }: MapState, item: Json, index: number, input: Json): Work<Json> {
  yield* pause(visit);
  if (!itemSelector) return item;
  visit.item = { Index: index, Value: item };
  const selected = yield* resolve(itemSelector, input, visit);
  visit.item = undefined;
  return selected;
}

function* batch(visit: Visit, state: MapState, batcher: Batcher, items: Json[], input: Json): Work<Json[]> {
  const maxItems = batcher.maxItems ? yield* settle(batcher.maxItems, input, visit) : Infinity;
  const maxBytes = batcher.maxBytes ? yield* settle(batcher.maxBytes, input, visit) : Infinity;
  const shared: JsonObject = batcher.batchInput ? { BatchInput: yield* resolve(batcher.batchInput, input, visit) } : {};
  const bytesOf = (value: Json) => (maxBytes === Infinity ? 0 : Buffer.byteLength(JSON.stringify(value)));
  const emptyBytes = bytesOf({ ...shared, Items: [] });

  const batches: Json[] = [];
  let current: Json[] | undefined;
  let bytes = 0;
  for (const [index, raw] of items.entries()) {
    const item = yield* selectItem(visit, state, raw, index, input);
    const itemBytes = bytesOf(item);
    if (current && current.length < maxItems && bytes + itemBytes + ','.length <= maxBytes) {
      current.push(item);
      bytes += itemBytes + ','.length;
      continue;
    }
    current = [item];
    bytes = emptyBytes + itemBytes;
    if (bytes > maxBytes) {
      throw new StateError(
        RUNTIME,
        `Item ${index} alone makes a batch of ${bytes} bytes. Raise MaxInputBytesPerBatch from ${maxBytes}.`,
      );
    }
    batches.push({ ...shared, Items: current });
  }
  return batches;
}

/** Starts as many children as there is room for, or leaves the state once all have ended. */
export function* advanceFork(visit: Visit, state: ForkState, fork: Fork): Work {
  const { threads, id } = visit;
  if (fork.ended === fork.total) {
    const outputs = Array.from({ length: fork.total }, (_, index) => {
      const cell = threads.peek(childOf(id, index));
      return cell && 'output' in cell ? cell.output : null;
    });
    return yield* complete(visit, state, outputs);
  }

  const room = fork.limit === undefined ? Infinity : fork.limit || WINDOW;
  if (fork.next === fork.total || fork.busy >= room) return;
  let input = threads.read(id, 'searched') ?? (yield* resolve(state.inputPath, visit.input, visit));
  if (state.type === 'Parallel') input = yield* resolve(state.parameters, input, visit);

  for (let { next, busy } = fork; next < fork.total && busy < room;) {
    if (state.type === 'Map' && next === fork.next + STARTS_PER_STEP) return threads.ready.add(id);
    // After a restart, some are there already.
    if (!threads.peek(childOf(id, next))) {
      if (state.type === 'Map') yield* startIteration(visit, state, next, input);
      else threads.moveTo(childOf(id, next), state.branches[next]?.startAt ?? '', input);
      busy++;
    }
    threads.write(id, 'fork', { ...fork, next: ++next, busy });
  }
}

function* startIteration(visit: Visit, state: MapState, index: number, mapInput: Json): Work {
  const { threads, id } = visit;
  const item = threads.read(id, 'items')?.[index] ?? null;
  const input = state.batcher ? item : yield* selectItem(visit, state, item, index, mapInput);
  const child = childOf(id, index);
  if (state.hasOwnContext) threads.write(child, 'execution', { input, startedAt: threads.turn.now });
  threads.moveTo(child, state.processor.startAt, input);
}

/**
 * A thread begins to wait for the clock or the outside world. Each iteration around it gives up its place in the
 * window, or a thousand waits of an hour would take eight hours, and a wait for a later iteration would never end.
 */
export function standAside(threads: Threads, waiting: ThreadId): void {
  for (let id = waiting, parent = parentOf(id); parent !== undefined; id = parent, parent = parentOf(id)) {
    const fork = threads.forkOf(parent);
    const thread = threads.get(id);
    if (fork.limit !== 0 || thread.idle) continue;
    threads.set(id, { ...thread, idle: true });
    threads.write(parent, 'fork', { ...fork, busy: fork.busy - 1 });
    threads.ready.add(parent);
  }
}
