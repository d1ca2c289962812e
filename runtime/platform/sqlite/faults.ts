import { readFileSync, statSync } from 'node:fs';
import { PackrunError, messageOf } from '../../base/errors.ts';
import { faultOf } from './sqlite.ts';

/** Gives an error of SQLite its cause and remedy. */
export function explained(file: string, error: unknown): PackrunError {
  if (error instanceof PackrunError) return error;
  const fault = faultOf(error);
  const message =
    fault === 'locked'
      ? lockedMessage(file)
      : fault === 'disk'
        ? `${file} cannot be written: the disk is full or failing (${messageOf(error)}). Make room, and runs go on.`
        : fault === 'damaged'
          ? `${file} is damaged. Restore it from a backup, or set PACKRUN_HOME to another folder.`
          : `${file} cannot be used: ${messageOf(error)}. Check the folder, or set PACKRUN_HOME to another.`;
  return new PackrunError('unavailable', message, { cause: error });
}

export function lockedMessage(file: string): string {
  const pid = lockHolder(file);
  const holder = pid ? `process ${pid}` : 'another process';
  return `${file} is locked by ${holder}, which is stopped or in a long transaction. Continue or end it, and runs go on.`;
}

/** Linux lists all locks. SQLite's for writing is on byte 120 of the log's index. */
function lockHolder(file: string): string | undefined {
  try {
    const lock = new RegExp(`POSIX +ADVISORY +WRITE +([1-9]\\d*) +\\w+:\\w+:${statSync(`${file}-shm`).ino} 120 `);
    return lock.exec(readFileSync('/proc/locks', 'utf8'))?.[1];
  } catch {
    return undefined;
  }
}
