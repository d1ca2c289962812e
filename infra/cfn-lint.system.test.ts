import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { App, Duration, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { expect, test, vi } from 'vitest';
import { PROBE_PACK } from '../test/cloud/workloads.ts';
import { homeWithSharedBuilds, lacksProgram, scratchFolder } from '../test/harness/support.ts';
import { Packrun } from './index.ts';

vi.stubEnv('PACKRUN_HOME', homeWithSharedBuilds());

test.skipIf(lacksProgram('cfn-lint'))('cfn-lint finds no fault in the template', () => {
  const outdir = scratchFolder();
  const stack = new Stack(new App({ outdir }), 'Test');
  const props = { shippedPacks: ['hello'], packs: [PROBE_PACK], retention: Duration.days(10), apiConcurrency: 50 };
  Template.fromStack(Stack.of(new Packrun(stack, 'Packrun', props)));
  const file = join(outdir, 'Test.template.json');
  // W3005 is about a redundant DependsOn, which the CDK adds by itself.
  const { stdout, status } = spawnSync('cfn-lint', ['--ignore-checks', 'W3005', '--', file], { encoding: 'utf8' });
  expect({ stdout: stdout.trim(), status }).toEqual({ stdout: '', status: 0 });
});
