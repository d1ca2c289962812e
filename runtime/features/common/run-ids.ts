import { hashOf } from '../../base/fingerprint.ts';
import type { CommandId } from '../../driver/interpreter.ts';
import { rootOf } from '../../driver/records.ts';

export const RUN_ID_PATTERN = /^[0-9a-z]+(\.[0-9a-z]+){0,2}$/;

/** Sorts by time, and is safe in a URL, a file name and a shell. */
export function newRunId(now: number, uuid: string): string {
  return (
    now.toString(36).padStart(9, '0') +
    BigInt(`0x${uuid.replaceAll('-', '').slice(-15)}`)
      .toString(36)
      .padStart(12, '0')
  );
}

/** The same whoever asks, so that a child starts once. */
export function childRunId(parentId: string, command: CommandId): string {
  return `${rootOf(parentId)}.${hashOf(`${parentId} ${command}`).slice(0, 20)}`;
}

/** An id that `newRunId` gives begins with a digit. */
const REACTION = 'on';

/** Likewise for a run that another's end starts. It is the root of a tree of its own. */
export function reactionRunId(runId: string, restarts: number, reactor: string): string {
  return REACTION + hashOf(JSON.stringify([runId, restarts, reactor])).slice(0, 20);
}

/** Likewise for one that a command starts as the root of a tree of its own. What stems from a reaction stays known as that. */
export function detachedRunId(starterId: string, command: CommandId): string {
  return (isOfReaction(starterId) ? REACTION : 'x') + hashOf(`${starterId} ${command}`).slice(0, 20);
}

/** Whether a run is a reaction, or stems from one. */
export const isOfReaction = (runId: string) => runId.startsWith(REACTION);

/** Likewise for the rollback of what a run has done since its start or its last restart. */
export function rollbackRunId(runId: string, restarts: number): string {
  return `${runId}.undo${restarts || ''}`;
}
