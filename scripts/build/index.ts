import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { buildCommandLine } from './command-line.ts';
import { buildConsole } from './console.ts';
import { fingerprintOf } from './fingerprint.ts';
import { buildFunctions } from './functions.ts';
import { buildLibrary } from './library.ts';
import { buildTypes } from './types.ts';

const RECORD = 'dist/fingerprint';

const fingerprint = fingerprintOf('.');
const isBuilt = existsSync(RECORD) && readFileSync(RECORD, 'utf8') === fingerprint;

// In a clone, `npx packrun` runs `prepare`. A needless build would delay it, and take `dist` from a running server.
if (!isBuilt || !process.argv.includes('--if-changed')) {
  rmSync('dist', { recursive: true, force: true });
  await Promise.all([buildLibrary(), buildCommandLine(), buildFunctions(), buildTypes(), buildConsole()]);
  cpSync('dist/console', 'dist/functions/runtime/console', { recursive: true });
  // Loading the compiler takes seconds.
  const { buildShippedPacks } = await import('./packs.ts');
  await buildShippedPacks();
  writeFileSync(RECORD, fingerprint);
}
