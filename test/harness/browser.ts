import { execFileSync } from 'node:child_process';
import { chromium, type Browser } from 'playwright-core';
import { lacksProgram } from './support.ts';

export const lacksBrowser = () => lacksProgram('chromium');

/** Debian's Chromium, which can resolve no name and so reaches only loopback addresses. */
export function startBrowser(): Promise<Browser> {
  return chromium.launch({
    executablePath: execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim(),
    args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', '--no-proxy-server'],
  });
}
