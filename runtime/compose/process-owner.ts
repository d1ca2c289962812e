import { userInfo } from 'node:os';
import type { Caller } from '../features/common/principal.ts';

let owner: Caller | undefined;

/** The user of this process. */
export function processOwner(): Caller {
  try {
    owner ??= { user: userInfo().username, groups: [], isRoot: true };
  } catch {
    // In a container, a user may have no name.
    owner = { user: `uid ${process.getuid?.()}`, groups: [], isRoot: true };
  }
  return owner;
}
