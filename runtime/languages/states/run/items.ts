import type { Json, JsonObject } from '../../../base/json.ts';
import { RUNTIME, StateError } from '../errors.ts';
import { settle } from '../expressions/settings.ts';
import { resolve } from '../expressions/templates.ts';
import { pause, type Work } from '../expressions/work.ts';
import type { Batcher, MapState } from '../program.ts';
import type { Origin } from './threads.ts';
import type { Visit } from './visit.ts';

// How a Map's items become the inputs of its iterations.

export function* selectItem(
  visit: Visit,
  { itemSelector }: MapState,
  input: Json,
  { item, index, origin }: { item: Json; index: number; origin: Origin },
): Work<Json> {
  yield* pause(visit);
  if (!itemSelector) return item;
  const value = origin.isKeyed ? (item as { Key: string; Value: Json }) : { Value: item };
  visit.item = { Index: index, ...value, Source: origin.source ?? 'STATE_DATA' };
  const selected = yield* resolve(itemSelector, input, visit);
  visit.item = undefined;
  return selected;
}

export type Batch = JsonObject & { Items: Json[] };

export interface Items {
  items: Json[];
  origin: Origin;
  /** The index of the first. */
  first?: number;
  /** Earlier items, selected already, whose batch was not full. */
  carried?: Json[];
}

export function* batch(
  visit: Visit,
  state: MapState & { batcher: Batcher },
  input: Json,
  { items, origin, first = 0, carried = [] }: Items,
): Work<Batch[]> {
  const { batcher } = state;
  const maxItems = batcher.maxItems ? yield* settle(batcher.maxItems, input, visit) : Infinity;
  const maxBytes = batcher.maxBytes ? yield* settle(batcher.maxBytes, input, visit) : Infinity;
  const shared: JsonObject = batcher.batchInput ? { BatchInput: yield* resolve(batcher.batchInput, input, visit) } : {};
  const bytesOf = (value: Json) => (maxBytes === Infinity ? 0 : Buffer.byteLength(JSON.stringify(value)));
  const emptyBytes = bytesOf({ ...shared, Items: [] });

  const batches: Batch[] = carried.length > 0 ? [{ ...shared, Items: [...carried] }] : [];
  let current = batches[0]?.Items;
  let bytes = bytesOf(batches[0] ?? null);
  for (const [at, raw] of items.entries()) {
    const index = first + at;
    const item = yield* selectItem(visit, state, input, { item: raw, index, origin });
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

export function isBatched(state: MapState): state is MapState & { batcher: Batcher } {
  return state.batcher !== undefined;
}

/** When a batch fails, each of its items has. */
export function itemsIn({ batcher }: MapState, input: Json | undefined): number {
  return batcher ? ((input as Partial<Batch> | undefined)?.Items?.length ?? 1) : 1;
}

/** How many of so many items may fail. With nothing, a failure is the Map's own. */
export function* toleranceOf(visit: Visit, state: MapState, input: Json, total: number): Work<number | undefined> {
  const count = state.toleratedCount && (yield* settle(state.toleratedCount, input, visit));
  const percentage = state.toleratedPercentage && (yield* settle(state.toleratedPercentage, input, visit));
  if (count === undefined && percentage === undefined) return state.distributed ? 0 : undefined;
  return Math.min(count ?? Infinity, percentage === undefined ? Infinity : Math.floor((total * percentage) / 100));
}
