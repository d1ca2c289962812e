import { fingerprintOf } from '../base/fingerprint.ts';
import type { Command } from './interpreter.ts';
import type { Reissue } from './records.ts';
import type { Draft } from './state/draft.ts';

/** Sealing a password changes a command, so one that has been stored tells what it was before. */
export function commandFingerprint({ name, step, input, fingerprint }: Command & { fingerprint?: string }): string {
  return fingerprint ?? fingerprintOf([name, step, input]);
}

/** Each is given once. */
export function takeReissue({ meta, commands }: Draft, command: Command): Reissue | undefined {
  if (!meta.reissues) return undefined;
  const fingerprint = commandFingerprint(command);
  // A cancelled command stays open until its handler has been told.
  const found = meta.reissues.find((each) => each.likeness === fingerprint && !commands.get(String(each.id)));
  if (found) meta.reissues = meta.reissues.length > 1 ? meta.reissues.filter((each) => each !== found) : undefined;
  return found;
}
