import { backOffMs } from '../../base/back-off.ts';
import { sleep } from '../../base/clock.ts';
import type { Redoable } from '../../platform/ports.ts';
import { IN_MEMORY, TurnFailed } from '../faults.ts';
import type { Marker } from '../records.ts';
import { DAY_MS, type DriverContext } from '../settings.ts';
import type { Draft } from '../state/draft.ts';
import type { Journal } from './journal.ts';
import { interimMarker, markerFor, PRESERVATION_MARKER_KEY } from './markers.ts';
import { encode, needsBlobs, type Encoded } from './record-store.ts';
import { mayKeepExpiry } from './self-expiry.ts';

const TRIES = 3;
/** Entries outlast their run, or a driver whose clock is behind would take those that are left for a run under way. */
const CLOCK_ALLOWANCE_MS = 3_600_000;
let stamps = 0;

/** No two writes share one. */
export const newStamp = ({ id }: DriverContext) => `${id}${(stamps++).toString(36)}`;

export interface Committed {
  won: boolean;
  /** Markers that nothing needs any more, once the observers know the run's stage. */
  obsolete: Marker[];
}

/** Writes a draft and, if it wins its place, makes it the state. After a rejection it may have been written. */
export async function commit(
  draft: Draft,
  journal: Journal,
  context: DriverContext,
  beginsStage: boolean,
): Promise<Committed> {
  const { meta, state } = draft;
  const stamp = newStamp(context);
  const before = meta.marker;
  const marker = markerFor(draft, stamp, context.settings);
  meta.marker = marker;

  let entry = encodeEntry(draft);
  if (meta.expiresAt !== undefined && (needsBlobs(entry) || !mayKeepExpiry(draft))) {
    if (draft.seq > 0) {
      await putMarker(journal, { key: PRESERVATION_MARKER_KEY, at: meta.expiresAt }, context);
      await journal.preserve();
    }
    meta.expiresAt = undefined;
    entry = encodeEntry(draft);
  }

  // The last entry outlives the others, so that a writer who read the run before it expired loses its commit.
  const expiresAt = meta.expired ? draft.now + DAY_MS : meta.expiresAt && meta.expiresAt + CLOCK_ALLOWANCE_MS;
  const isNew = marker !== undefined && marker !== before;
  const interim = beginsStage ? interimMarker(draft, stamp, context.settings) : undefined;
  if (isNew) await putMarker(journal, marker, context, 'redoable');
  if (interim) await putMarker(journal, interim, context, 'redoable');
  let won: boolean | undefined;
  for (let failures = 0; won === undefined; failures++) {
    // The entry could follow one that is no longer there.
    if (state.epoch !== context.storeEpoch?.()) throw new Error('It has restarted.');
    try {
      won = await journal.append(draft.seq, entry, stamp, expiresAt);
    } catch (error) {
      if (failures + 1 === TRIES) throw error;
      await sleep(context.clock, backOffMs(IN_MEMORY, failures, context.random()));
    }
  }
  const obsolete = interim ? [interim] : [];
  if (!won) return { won, obsolete: isNew ? [...obsolete, marker] : obsolete };

  // A first entry cannot be fenced off, so the sweep may have taken its marker for an orphan while this driver stalled.
  if (isNew && draft.seq === 0 && context.clock.now() > marker.at) await putMarker(journal, marker, context);
  draft.adopt(entry.bytes);
  state.noteStored(entry.blobs?.keys());
  return { won, obsolete: before && marker !== before ? [...obsolete, before] : obsolete };
}

function encodeEntry(draft: Draft): Encoded {
  try {
    return encode(draft.toEntry(), draft.state.storedValues);
  } catch (error) {
    throw new TurnFailed(error);
  }
}

export async function putMarker(
  journal: Journal,
  { key, at }: Marker,
  context: DriverContext,
  redoable?: Redoable,
): Promise<void> {
  await context.platform.store.put({ partition: journal.partition, key, value: '', dueAt: at }, undefined, redoable);
}
