import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const named = (ending: string) => `**/*${ending}.test.{ts,tsx}`;
const NO_TESTS = ['**/node_modules/**', '**/fixtures/**', 'dist/**', 'cdk.out/**', '.git/**'];

/** The name of a test file gives its tier. Each is a project of Vitest. */
export const TIERS = [
  // Needs no build, and starts no process and no server.
  { name: 'unit', include: [named('.unit')], exclude: NO_TESTS, setupFiles: ['test/harness/unit-setup.ts'] },
  // All others. They may use the built command line, the server and the offline cloud.
  { name: 'integration', include: [named('')], exclude: [...NO_TESTS, named('.unit'), named('.system')] },
  // Needs a program other than Node, npm and the shell, or is part of the simulation.
  { name: 'system', include: [named('.system')], exclude: NO_TESTS },
];

const root = join(import.meta.dirname, '..');
const onEveryBackEnd = ['runtime', 'packs', 'docs']
  .flatMap((folder) => readdirSync(join(root, folder), { recursive: true }).map((file) => join(folder, String(file))))
  .filter((file) => file.endsWith('.test.ts') && /each\(.*\bBACK_ENDS\b/.test(readFileSync(join(root, file), 'utf8')));

/** Runs the suites of the other tiers that are for every back end once more, on two servers and PostgreSQL. */
export const ON_POSTGRES = {
  name: 'postgres',
  include: onEveryBackEnd,
  globalSetup: 'test/harness/postgres-setup.ts',
  runner: 'test/harness/postgres-runner.ts',
};
