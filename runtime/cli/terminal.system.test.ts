import { spawn, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { cli, eventually, lacksProgram, scratchFolder } from '../../test/harness/support.ts';
import { packagePath } from '../base/locations.ts';

const project = join(import.meta.dirname, 'local/fixtures/unruly');
const home = scratchFolder();

beforeAll(() => cli(['-i'], { cwd: project, home }));

test.skipIf(process.platform !== 'linux' || lacksProgram('script'))(
  'in a terminal, asks for what is missing, and for a password without echo',
  async () => {
    const terminal = spawn('script', ['-qec', '"$NODE" "$PACKRUN" -r Login', '/dev/null'], {
      cwd: project,
      env: { ...process.env, NODE: process.execPath, PACKRUN: packagePath('bin/packrun.cjs'), PACKRUN_HOME: home },
    });
    let screen = '';
    terminal.stdout.on('data', (text) => (screen += text));
    const ended = new Promise((resolve) => terminal.on('close', resolve));
    for (const [question, answer] of [
      [/tries \(number\): /, 'many'],
      [/must be a number.*tries \(number\): /s, '1'],
      [/password \(password\): /, 'hunter2'],
    ]) {
      await eventually(() => question.test(screen));
      terminal.stdin.write(`${answer}\r`);
    }
    expect(await ended).toBe(0);
    expect(screen).toContain('NOTE="*** has 7 characters"');
    expect(screen).not.toContain('hunter2');
  },
);

test.skipIf(lacksProgram('bash')).each([
  ['packrun ru', 'run runs'],
  ['packrun -r Tal', 'Talk'],
  ['packrun -l info -r Talk text=a l', 'loud= language='],
  ['packrun run Talk language=', 'en de'],
  ['packrun -r Talk -l d', 'debug'],
])('bash completes "%s"', (line, expected) => {
  const script = `packrun() { "$NODE" "$PACKRUN" "$@"; }; eval "$(packrun completion bash)"
      COMP_LINE=$0 COMP_POINT=\${#0}; _packrun; echo "\${COMPREPLY[*]}"`;
  const env = { ...process.env, NODE: process.execPath, PACKRUN: packagePath('bin/packrun.cjs'), PACKRUN_HOME: home };
  expect(spawnSync('bash', ['-c', script, line], { cwd: project, env, encoding: 'utf8' }).stdout.trim()).toBe(expected);
});
