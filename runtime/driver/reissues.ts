import { createHash } from 'node:crypto';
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

export function likenessOf({ name, step, input }: Command): string {
  return createHash('sha256')
    .update(JSON.stringify([name, step, input]))
    .digest('base64url')
    .slice(0, 22);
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
