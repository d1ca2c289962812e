import { DAY_MS, type DriverContext } from '../settings.ts';
import type { Draft } from '../state/draft.ts';
import { ENTRIES_PER_SNAPSHOT } from './journal.ts';

// Where the platform `expiresItems`, a short run's entries carry their expiry from the start, and nobody deletes them.

/** How long a run counts as young. */
export const YOUTH_MS = 3_600_000;

/** The retention must leave days in which to take the expiry off a run that goes on. */
export function initialExpiry(now: number, { platform, settings }: DriverContext): number | undefined {
  const { retentionMs } = settings;
  return platform.expiresItems && retentionMs >= 7 * DAY_MS ? now + YOUTH_MS + retentionMs : undefined;
}

/** Whether a run is sure to be looked at again while it is young, and is still cheap to write anew. */
export function mayKeepExpiry({ meta, seq }: Draft): boolean {
  return seq < ENTRIES_PER_SNAPSHOT && meta.marker !== undefined && meta.marker.at <= meta.startedAt + YOUTH_MS;
}
