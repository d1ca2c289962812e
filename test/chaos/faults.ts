import { execFileSync, type ChildProcess } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { databaseFile } from '../../runtime/base/locations.ts';
import { connect } from '../../runtime/platform/sqlite/sqlite.ts';
import { scratchFolder } from '../harness/support.ts';

// What can befall real processes. Each function gives the one that ends its fault.

type Relief = () => void;

/** Holds the data folder's lock for writing, as a forgotten `sqlite3` shell would. */
export function holdLock(home: string): Relief {
  const connection = connect(databaseFile(home));
  connection.exec('PRAGMA busy_timeout = 60000; BEGIN IMMEDIATE');
  return () => {
    if (connection.isOpen) connection.close();
  };
}

export function freeze(child: ChildProcess): Relief {
  child.kill('SIGSTOP');
  return () => void child.kill('SIGCONT');
}

/** A limit on the size of files fails writes as a full disk does, and can be lifted without any right. */
export function fillDisk({ pid }: ChildProcess, bytes = 1000): Relief {
  const limit = (size: number | string) => execFileSync('prlimit', ['--pid', String(pid), `--fsize=${size}:unlimited`]);
  limit(bytes);
  return () => void limit('unlimited');
}

/** The time of day for all processes that are started with `env`. The machine's own clock is not touched. */
export class SettableClock {
  private readonly file = join(scratchFolder({ shift: new Uint8Array(8) }), 'shift');
  readonly env = {
    NODE_OPTIONS: `--require ${JSON.stringify(join(import.meta.dirname, 'fixtures/clock/shift.cjs'))}`,
    CLOCK_SHIFT_FILE: this.file,
  };

  /** Sets it this far from the real time. */
  shift(ms: number): void {
    writeFileSync(this.file, new Float64Array([ms]), { flag: 'r+' });
  }
}
