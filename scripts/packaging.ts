import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { packagePath } from '../runtime/base/locations.ts';
import { scratchFolder } from '../test/harness/support.ts';

// npm run packaging: installs the last commit as a user would, outside the checkout, and runs the main job on each Node.
// It needs the npm registry, so it is not one of the tests.

const NODES = [20, 22, 24];
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(lifecycle|package|config_local)|^PACKRUN_/i.test(name)),
);

function run(cwd: string, [program = '', ...args]: string[], more: Record<string, string> = {}): string {
  const { status, stdout, stderr } = spawnSync(program, args, {
    cwd,
    env: { ...env, ...more },
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} failed:\n${stdout}${stderr}`);
  return stdout;
}

/** A compiler that fails, ahead of the real ones. */
function withoutCompilers(): Record<string, string> {
  const names = ['cc', 'c++', 'gcc', 'g++', 'make', 'node-gyp'];
  const folder = scratchFolder(Object.fromEntries(names.map((name) => [name, '#!/bin/sh\nexit 1\n'])));
  execFileSync('chmod', ['+x', ...names], { cwd: folder });
  return { PATH: `${folder}${delimiter}${env.PATH}` };
}

function installed(what: string, more?: Record<string, string>): string {
  const project = scratchFolder({ 'package.json': '{ "private": true }' });
  run(project, ['npm', 'install', '--no-audit', '--no-fund', what], more);
  return project;
}

const clone = scratchFolder();
run(clone, ['git', 'clone', '--quiet', packagePath(), '.']);
run(clone, ['npm', 'ci', '--no-audit', '--no-fund']);
const tarball = join(clone, run(clone, ['npm', 'pack', '--silent']).trim().split('\n').at(-1)!);
const nodes = NODES.map((major) => join(installed(`node@${major}`), 'node_modules', 'node', 'bin', 'node'));

const ACTION = `import { Action, ActionOutputParam, BaseAction } from 'packrun';
@Action() export class Own extends BaseAction { @ActionOutputParam() major = parseInt(process.versions.node); run() {} }`;

let [passed, failed] = [0, 0];
function note(what: string, holds: boolean): void {
  console.log(`${holds ? '✓' : '✗'} ${what}`);
  if (holds) passed++;
  else failed++;
}

for (const [origin, spec] of Object.entries({ tarball, 'git URL': `git+file://${clone}` })) {
  const project = installed(spec, withoutCompilers());
  const libraries = readdirSync(join(project, 'node_modules'));
  note(`${origin}: installs without a compiler or the CDK`, !libraries.some((name) => /cdk|constructs/.test(name)));
  for (const [index, node] of nodes.entries()) {
    const cwd = scratchFolder({ 'own.ts': ACTION, 'work/a.txt': 'a', 'work/b/c.txt': 'c' });
    const packrun = (...args: string[]) =>
      JSON.parse(
        run(cwd, [node, join(project, 'node_modules', '.bin', 'packrun'), ...args, '--json'], {
          PACKRUN_HOME: join(cwd, 'home'),
        }),
      );
    const { status, output } = packrun('run', 'verify-archive', 'folder=work');
    const own = packrun('run', 'Own', '--pack', 'own.ts');
    const works = status === 'succeeded' && output.files === 2 && own.output.major === NODES[index];
    note(`${origin}: verify-archive and an action of one's own, on Node ${NODES[index]}`, works);
  }
}
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
