import { spawn } from 'node:child_process';
import { tmpdir } from 'node:os';
import type { Writable } from 'node:stream';
import { withoutCredentials } from '../../base/credentials.ts';
import { packagePath } from '../../base/locations.ts';
import type { Programs } from '../programs.ts';

/** One line to the reaper's process. Without `roots`, the attempt has ended. */
export type ReaperMessage = [mark: string, roots?: number[]];

/**
 * Has a process of its own end the programs of running attempts if this one is killed. They would otherwise run on
 * beside their attempt's repeat. That process starts with the first program.
 */
export class Reaper {
  private readonly watched = new Set<Programs>();
  private input?: Writable;

  /** Call it again when the roots have changed. */
  watch(programs: Programs): void {
    this.watched.add(programs);
    const news = this.input ? [programs] : this.watched;
    this.input ??= this.start();
    for (const { mark, roots } of news) this.send([mark, [...roots]]);
  }

  forget(programs: Programs): void {
    if (this.watched.delete(programs)) this.send([programs.mark]);
  }

  close(): void {
    this.input?.end();
    this.input = undefined;
  }

  private send(message: ReaperMessage): void {
    this.input?.write(`${JSON.stringify(message)}\n`);
  }

  private start(): Writable | undefined {
    const { NODE_OPTIONS: _options, ...env } = withoutCredentials();
    const child = spawn(process.execPath, [packagePath('dist', 'reaper.cjs')], {
      cwd: tmpdir(),
      env,
      // A signal to this process's group must not reach it.
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
      windowsHide: true,
    });
    // The next program starts another.
    const lost = () => {
      if (this.input === child.stdin) this.input = undefined;
    };
    child.on('error', lost).on('exit', lost).unref();
    // It has no input if the system has run out of file descriptors.
    return child.stdin?.on('error', lost);
  }
}
