import { expect, test } from 'vitest';
import { lacksProgram } from '../harness/support.ts';
import { embeddedChaos } from './embedded.ts';

test.skipIf(lacksProgram('prlimit'))('two servers on one data folder lose nothing to any fault', async () => {
  expect(await embeddedChaos(200)).toMatchObject({
    kills: 4,
    faults: { 'locks held': 1, SIGSTOPs: 1, 'full disks': 1, 'clock jumps': 1 },
    damage: { lost: 0, wrong: 0, repeated: 0, 'started twice': 0, forgotten: 0 },
  });
});
