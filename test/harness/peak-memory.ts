import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './support.ts';

// `resourceUsage().maxRSS` is never below what the parent had when it started the process, so this asks Linux.
const PROBE = String.raw`const { readFileSync, writeSync } = require('node:fs');
process.on('exit', () => writeSync(2, '\n' + /VmHWM.*\n/.exec(readFileSync('/proc/self/status', 'utf8'))));`;

/** An environment in which every Node process prints its peak of memory as it ends. */
export function tellingPeaks(): Record<string, string> {
  return { NODE_OPTIONS: `--require "${join(scratchFolder({ 'probe.cjs': PROBE }), 'probe.cjs')}"` };
}

/** The most memory that a running process has had. */
export function peakMegabytes(pid: number | undefined): number {
  return highestPeakMegabytes(readFileSync(`/proc/${pid}/status`, 'utf8'));
}

export function highestPeakMegabytes(text: string): number {
  const kibibytes = [...text.matchAll(/^VmHWM:\s*(\d+) kB$/gm)].map((match) => Number(match[1]));
  if (kibibytes.length === 0) throw new Error(`No process told its peak of memory:\n${text}`);
  return (Math.max(...kibibytes) * 1024) / 1e6;
}
