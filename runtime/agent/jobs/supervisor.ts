import { spawn, type ChildProcess } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { withoutCredentials } from '../../base/credentials.ts';
import { packagePath } from '../../base/locations.ts';
import { isRunning, signalTree } from './processes.ts';
import type { JobSpec, Spool } from './spool.ts';

/** Jobs outlive an upgrade, and their supervisors are known by this name. */
const SCRIPT = 'keeper.cjs';

export interface SupervisorOrder {
  folder: string;
  spec: JobSpec;
  mark: string;
}

/** Starts jobs in a process of their own, which goes on with them if this one dies. */
export class JobSupervisor {
  private child?: ChildProcess;
  private readonly news = new EventEmitter();

  /** Starts that process ahead of the first job. */
  warmUp(): ChildProcess {
    if (this.child?.connected) return this.child;
    const env = withoutCredentials();
    const child = spawn(process.execPath, ['--max-semi-space-size=2', packagePath('dist', SCRIPT)], {
      env,
      detached: true,
      windowsHide: true,
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    // Whoever watches a job sees that its supervisor is gone.
    child.on('error', () => undefined).on('message', (folder: string) => this.news.emit(folder));
    child.unref();
    child.channel?.unref();
    return (this.child = child);
  }

  start(spool: Spool, spec: JobSpec): void {
    const child = this.warmUp();
    const mark = randomUUID();
    spool.write('keeper', { pid: child.pid ?? 0, mark });
    child.send({ folder: spool.folder, spec, mark } satisfies SupervisorOrder);
  }

  /** Resolves when the supervisor has news of the job, or after this long. */
  awaitNews(spool: Spool, ms: number): Promise<void> {
    return new Promise((resolve) => {
      const finish = () => {
        clearTimeout(timer);
        this.news.off(spool.folder, finish);
        resolve();
      };
      const timer = setTimeout(finish, ms);
      this.news.on(spool.folder, finish);
    });
  }

  /** Whether the job's end can still come. If not, what is left of it is killed. */
  isKeeping(spool: Spool): boolean {
    const supervisor = spool.read('keeper');
    if (!supervisor?.pid) return false;
    const isOwn = supervisor.pid === this.child?.pid && this.child.connected;
    if (isOwn || isRunning(supervisor.pid, SCRIPT) || spool.read('end')) return true;
    signalTree(undefined, supervisor.mark, 'SIGKILL');
    return false;
  }

  close(): void {
    if (this.child?.connected) this.child.disconnect();
  }
}
