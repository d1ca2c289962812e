import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startJob } from '../../../test/harness/agents.ts';
import { startBackEnd } from '../../../test/harness/back-ends.ts';
import { lacksProgram, scratchFolder } from '../../../test/harness/support.ts';

let backEnd, client;
beforeAll(async () => {
  backEnd = await startBackEnd('embedded');
  ({ client } = backEnd);
});
afterAll(() => backEnd?.stop());

const run = (script, fields = {}, input = {}) => startJob(client, { script, ...fields }, input, 100);
const bash = (lines, fields = {}) => run(lines.join('\n'), { shell: 'bash', ...fields });

test.skipIf(lacksProgram('ssh-keygen'))('ssh-keygen is answered, and its passphrase is not shown', async () => {
  const folder = scratchFolder();
  const { report } = await bash(
    [
      'UC4_AUTO_ANSWER_TRACELEVEL 1',
      'UC4_AUTO_ANSWER "Enter*passphrase*" "open sesame"',
      'ssh-keygen -q -a 1 -t ed25519 -f key',
    ],
    { folder },
  );
  const opens = (phrase) => spawnSync('ssh-keygen', ['-y', '-P', phrase, '-f', join(folder, 'key')]).status === 0;
  expect([opens('open sesame'), opens('')]).toEqual([true, false]);
  expect(report.join()).not.toContain('sesame');
});
