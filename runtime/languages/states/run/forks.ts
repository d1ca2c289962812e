import type { Json } from '../../../base/json.ts';
import type { Fault } from '../errors.ts';
import { settle } from '../expressions/settings.ts';
import { resolve } from '../expressions/templates.ts';
import type { Work } from '../expressions/work.ts';
import type { ForkState, MapState, ParallelState } from '../program.ts';
import { complete } from './exits.ts';
import { batch, isBatched, selectItem, toleranceOf } from './items.ts';
import { addPage, startPaging, turnPages } from './pages.ts';
import { childOf, parentOf, type Fork, type Origin, type ThreadId, type Threads } from './threads.ts';
import type { Visit } from './visit.ts';

/** How many iterations of a Map without MaxConcurrency work at once. */
export const WINDOW = 128;
/** A Map that may start more iterations than this lets them take a step first, so that a turn can end there. */
const STARTS_PER_STEP = 500;

export function startParallel({ threads, id }: Visit, state: ParallelState): void {
  threads.history?.forked(id, state);
  threads.write(id, 'fork', { total: state.branches.length, next: 0, ended: 0, busy: 0 });
  threads.ready.add(id);
}

export function* startMap(visit: Visit, state: MapState, input: Json): Work {
  const { threads, id } = visit;
  const given = state.reader ? [] : yield* settle(state.items, input, visit);
  const origin: Origin = Array.isArray(given) ? {} : { isKeyed: true };
  const items = Array.isArray(given) ? given : Object.entries(given).map(([Key, Value]) => ({ Key, Value }));
  const limit = state.maxConcurrency ? yield* settle(state.maxConcurrency, input, visit) : 0;
  threads.history?.forked(id, state, items.length);
  const tolerated = yield* toleranceOf(visit, state, input, items.length);
  const inputs = isBatched(state) ? yield* batch(visit, state, input, { items, origin }) : items;

  const isPaged = !!(state.reader ?? state.writer);
  if (isPaged) yield* startPaging(visit, state, input);
  else threads.write(id, 'items', inputs);
  const isSearched = state.inputPath?.kind === 'path' && !state.inputPath.path.definite;
  if (isSearched && state.itemSelector) threads.write(id, 'searched', input);
  const fork: Fork = { total: isPaged ? 0 : inputs.length, next: 0, ended: 0, busy: 0, limit, ...origin };
  threads.write(id, 'fork', tolerated === undefined ? fork : { ...fork, tolerated });
  if (isPaged) addPage(visit, inputs, origin);
  if (threads.history && state.distributed) yield* threads.history.mapRunStarted(id, state, input, visit);
  threads.ready.add(id);
}

/** Starts as many children as there is room for, or leaves the state once all have ended. */
export function* advanceFork(visit: Visit, state: ForkState, fork: Fork): Work<Fault | void> {
  const { threads, id } = visit;
  if (state.type === 'Map' && (state.reader ?? state.writer)) {
    yield* startChildren(visit, state, fork);
    return yield* turnPages(visit, state);
  }
  if (fork.ended < fork.total) return yield* startChildren(visit, state, fork);
  const outputs = Array.from({ length: fork.total }, (_, index) => {
    const cell = threads.peek(childOf(id, index));
    return cell && 'output' in cell ? cell.output : null;
  });
  yield* complete(visit, state, outputs);
}

function* startChildren(visit: Visit, state: ForkState, fork: Fork): Work {
  const { threads, id } = visit;
  const room = fork.limit === undefined ? Infinity : fork.limit || WINDOW;
  if (fork.next === fork.total || fork.busy >= room) return;
  let input = threads.read(id, 'searched') ?? (yield* resolve(state.inputPath, visit.input, visit));
  if (state.type === 'Parallel') input = yield* resolve(state.parameters, input, visit);

  const isPaged = !!threads.read(id, 'paging');
  for (let { next, busy } = fork, passed = 0; next < fork.total && busy < room; passed++) {
    if (state.type === 'Map' && passed === STARTS_PER_STEP) return threads.ready.add(id);
    // After a restart, some are there already, and the pages of others are closed.
    const kept = isPaged ? (threads.pageFrom(id, next)?.first ?? fork.total) : 0;
    if (next < kept) {
      next = kept - 1;
    } else if (!threads.peek(childOf(id, next))) {
      if (state.type === 'Map') yield* startIteration(visit, state, next, input);
      else threads.moveTo(childOf(id, next), state.branches[next]?.startAt ?? '', input);
      busy++;
    }
    threads.write(id, 'fork', { ...fork, next: ++next, busy });
  }
}

function* startIteration(visit: Visit, state: MapState, index: number, mapInput: Json): Work {
  const { threads, id } = visit;
  const item = threads.itemAt(id, index) ?? null;
  const origin = threads.pageFrom(id, index) ?? threads.forkOf(id);
  const input = state.batcher ? item : yield* selectItem(visit, state, mapInput, { item, index, origin });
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
