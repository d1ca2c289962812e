import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { explained } from './faults.ts';
import { connect, type Connection } from './sqlite.ts';

const NOTE_TIME_MS = 5000;

/**
 * Tells which drivers of a data folder are alive. Each holds the lock of a file, which the system frees when its
 * process dies. A process id would not do: ids are reused, and mean nothing across containers.
 */
export class Presence {
  private own?: { id: string; lock: Connection; timer: NodeJS.Timeout };
  private latestTime = 0;

  constructor(private readonly folder: string) {}

  enter(id: string): void {
    const file = join(this.folder, id);
    // Locked under another name first, or a peer could find it unlocked. Windows cannot rename an open file.
    const first = process.platform === 'win32' ? file : `${file}.new`;
    try {
      mkdirSync(this.folder, { recursive: true });
      const lock = connect(first);
      lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
      if (first !== file) renameSync(first, file);
      this.own = { id, lock, timer: setInterval(() => this.noteTime(file), NOTE_TIME_MS).unref() };
      this.noteTime(file);
    } catch (error) {
      throw explained(this.folder, error);
    }
  }

  leave(): void {
    if (!this.own) return;
    clearInterval(this.own.timer);
    this.own.lock.close();
    this.forget(this.own.id);
    this.own = undefined;
  }

  isGone(id: string): boolean {
    const file = join(this.folder, id);
    if (!existsSync(file)) return true;
    let probe: Connection | undefined;
    try {
      // Only a read, so that two who look at once do not take each other for the driver.
      probe = connect(file, { readOnly: true });
      probe.exec('PRAGMA user_version');
      return true;
    } catch {
      return !existsSync(file);
    } finally {
      probe?.close();
    }
  }

  /** Whether any other driver is alive. */
  hasOthers(): boolean {
    return this.others().some((id) => !this.isGone(id));
  }

  /** The drivers that died without leaving, each with about the latest time that it saw. */
  dead(): { id: string; seenAt: number }[] {
    return this.others()
      .filter((id) => this.isGone(id))
      .map((id) => ({ id, seenAt: statSync(join(this.folder, id), { throwIfNoEntry: false })?.mtimeMs ?? 0 }));
  }

  forget(id: string): void {
    rmSync(join(this.folder, id), { force: true });
  }

  private noteTime(file: string): void {
    this.latestTime = Math.max(this.latestTime, Date.now());
    try {
      utimesSync(file, this.latestTime / 1000, this.latestTime / 1000);
    } catch {
      // It only speeds up a takeover after the clock was set back.
    }
  }

  private others(): string[] {
    const ids = existsSync(this.folder) ? readdirSync(this.folder) : [];
    return ids.filter((id) => id !== this.own?.id && !id.endsWith('.new'));
  }
}
