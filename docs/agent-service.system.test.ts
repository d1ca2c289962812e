import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '../runtime/base/locations.ts';
import { lacksProgram, scratchFolder } from '../test/harness/support.ts';

const [, unit] = /```ini\n(.*?)```/s.exec(readFileSync(packagePath('docs/agents.md'), 'utf8'));
const [, program] = /^ExecStart=(\S+)/m.exec(unit);

test.skipIf(lacksProgram('systemd-analyze'))('systemd finds no fault in the unit', () => {
  const folder = scratchFolder({ 'packrun-agent.service': unit.replace(program, packagePath('bin/packrun.cjs')) });
  const verified = spawnSync('systemd-analyze', ['verify', join(folder, 'packrun-agent.service')], {
    encoding: 'utf8',
  });
  // A setting that systemd does not know is only a warning, as are the faults of the machine's other units.
  expect(verified).toMatchObject({ status: 0, stderr: expect.not.stringContaining('packrun-agent') });
});
