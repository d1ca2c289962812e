import { fingerprintOf } from '../base/fingerprint.ts';
import type { Command, CommandId } from './interpreter.ts';
import type { Draft } from './state/draft.ts';

/**
 * A command that has closed, and whose work has gone on without the run. If the interpreter issues its like again, that
 * gets the same id, so its handler finds the work and does not repeat it.
 */
export interface Reissue {
  likeness: string;
  id: CommandId;
  /** The last that it had. */
  attempt: number;
}

/** Sealing a password changes a command, so one that has been stored tells what it was before. */
export function likenessOf({ name, step, input, fingerprint }: Command & { fingerprint?: string }): string {
  return fingerprint ?? fingerprintOf([name, step, input]);
}

/** Each is given once. */
export function takeReissue({ meta, commands }: Draft, command: Command): Reissue | undefined {
  if (!meta.reissues) return undefined;
  const likeness = likenessOf(command);
  // A cancelled command stays open until its handler has been told.
  const found = meta.reissues.find((each) => each.likeness === likeness && !commands.get(String(each.id)));
  if (found) meta.reissues = meta.reissues.length > 1 ? meta.reissues.filter((each) => each !== found) : undefined;
  return found;
}
