import { spawnSync } from 'node:child_process';
import { readFileSync, readdirSync, readlinkSync } from 'node:fs';
import { codeOf } from '../../base/errors.ts';

/** Its value is unique to a job, and its processes inherit it: so one that has left the tree is still found. */
export const MARK_VARIABLE = 'PACKRUN_JOB_MARK';

const IS_LINUX = process.platform === 'linux';

function proc(path: string): string | undefined {
  try {
    return readFileSync(`/proc/${path}`, 'latin1');
  } catch {
    return undefined;
  }
}

function numberedIn(folder: string): number[] {
  try {
    return readdirSync(folder).map(Number).filter(Number.isInteger);
  } catch {
    return [];
  }
}

function processTable(): { pid: number; parent: number; session?: number }[] {
  if (!IS_LINUX) {
    const rows = spawnSync('ps', ['-A', '-o', 'pid=,ppid='], { encoding: 'utf8' }).stdout ?? '';
    return [...rows.matchAll(/(\d+) +(\d+)/g)].map(([, pid, parent]) => ({ pid: Number(pid), parent: Number(parent) }));
  }
  return numberedIn('/proc').flatMap((pid) => {
    const stat = proc(`${pid}/stat`) ?? '';
    const [state, parent, , session] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return state && state !== 'Z' ? [{ pid, parent: Number(parent), session: Number(session) }] : [];
  });
}

/** The living processes of a job: its session, those with its mark, and all below them. */
function membersOf(root: number | undefined, mark?: string): number[] {
  const table = processTable();
  const isMarked = (pid: number) => mark && proc(`${pid}/environ`)?.includes(`${MARK_VARIABLE}=${mark}\0`);
  const first = table.filter(({ pid, session }) => (root && (pid === root || session === root)) || isMarked(pid));
  const members = new Set(first.map(({ pid }) => pid));
  for (const member of members) for (const { pid, parent } of table) if (parent === member) members.add(pid);
  return [...members];
}

/** Signals a job's whole tree. False if nothing of it is left. With a signal of 0, it only looks. */
export function signalTree(root: number | undefined, mark: string, signal: NodeJS.Signals | 0): boolean {
  if (process.platform === 'win32') {
    if (root && signal) spawnSync('taskkill', ['/pid', String(root), '/t', '/f']);
    return false;
  }
  const members = membersOf(root, mark);
  for (const pid of root && !IS_LINUX ? [...members, -root] : members) {
    try {
      process.kill(pid, signal);
    } catch {
      // It has ended meanwhile.
    }
  }
  return members.length > 0;
}

/** After a reboot another program may have the id, so on Linux its command line must fit too. */
export function isRunning(pid: number, commandPart: string): boolean {
  if (IS_LINUX) return proc(`${pid}/cmdline`)?.includes(commandPart) ?? false;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

const SYSTEM_CALLS: Partial<Record<string, { reads: number[]; polls: number[]; epolls: number[] }>> = {
  x64: { reads: [0, 19], polls: [7, 23, 270, 271], epolls: [232, 281, 441] },
  arm64: { reads: [63, 65], polls: [72, 73], epolls: [22, 441] },
};

/**
 * Whether a process of the job is blocked in reading its terminal. Only Linux tells, and not for a program that waits
 * on several things at once or has changed its user.
 */
export function readsTerminal(root: number, terminal: string): 'yes' | 'no' | 'perhaps' {
  const calls = IS_LINUX ? SYSTEM_CALLS[process.arch] : undefined;
  if (!calls) return 'perhaps';
  let verdict: 'no' | 'perhaps' = 'no';
  for (const pid of membersOf(root)) {
    for (const thread of numberedIn(`/proc/${pid}/task`)) {
      const [call, descriptor] = proc(`${pid}/task/${thread}/syscall`)?.split(' ') ?? [];
      const isTerminal = (file?: string) => [terminal, '/dev/tty'].includes(fileOf(pid, file));
      const watched = () => proc(`${pid}/fdinfo/${Number(descriptor)}`)?.match(/(?<=tfd: +)\d+/g) ?? [];
      if (calls.reads.includes(Number(call)) && isTerminal(descriptor)) return 'yes';
      if (call === undefined || calls.polls.includes(Number(call))) verdict = 'perhaps';
      if (calls.epolls.includes(Number(call)) && watched().some(isTerminal)) verdict = 'perhaps';
    }
  }
  return verdict;
}

function fileOf(pid: number, descriptor: string | undefined): string {
  try {
    return readlinkSync(`/proc/${pid}/fd/${Number(descriptor)}`);
  } catch {
    return '';
  }
}
