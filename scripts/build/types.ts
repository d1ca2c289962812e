import { execFile } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import type { Built } from './dist.ts';
import { fromCheckout } from './fingerprint.ts';

const EMITTED = 'TSFILE: ';
const ENTRY_POINTS = [
  'actions/index.ts',
  'actions/http/index.ts',
  'runtime/testing/index.ts',
  'runtime/index.ts',
  'infra/index.ts',
];

/** The declarations of the package's entry points. `npm run typecheck` checks the code; this only describes it. */
export async function buildTypes(): Promise<Built> {
  const config = 'dist/tsconfig.types.json';
  const compilerOptions = {
    noEmit: false,
    noCheck: true,
    declaration: true,
    emitDeclarationOnly: true,
    rootDir: '..',
    outDir: 'types',
    listFiles: true,
    listEmittedFiles: true,
  };
  const files = ENTRY_POINTS.map((file) => `../${file}`);
  mkdirSync('dist', { recursive: true });
  writeFileSync(config, JSON.stringify({ extends: '../tsconfig.json', compilerOptions, files, include: [] }));
  const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  try {
    const { stdout } = await promisify(execFile)(process.execPath, [compiler, '--project', config], {
      maxBuffer: Infinity,
    });
    const lines = stdout.trim().split(/\r?\n/);
    return {
      inputs: lines.filter((line) => !line.startsWith(EMITTED)).map(fromCheckout),
      outputs: lines.filter((line) => line.startsWith(EMITTED)).map((line) => fromCheckout(line.slice(EMITTED.length))),
      included: [],
    };
  } catch (error) {
    const report = error instanceof Error && 'stdout' in error ? String(error.stdout) : '';
    const problems = report.split('\n').filter((line) => /error TS\d|^ /.test(line));
    throw new Error(`The type declarations do not build.\n${problems.join('\n')}`, { cause: error });
  } finally {
    rmSync(config);
  }
}
