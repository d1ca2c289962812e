import { expect, test } from 'vitest';
import { POSTGRES } from '../harness/postgres.ts';
import { lacksProgram } from '../harness/support.ts';
import { clusterChaos } from './cluster.ts';

// With more patience than by default, or a loaded machine would give cause for takeovers of its own.
test.skipIf(lacksProgram(POSTGRES))(
  'three servers on PostgreSQL lose and repeat nothing under any fault',
  async () => {
    const { kills, faults, damage } = await clusterChaos(300, 8);
    expect(
      Math.min(kills, faults.SIGSTOPs, faults['cut connections'], faults['restarts of PostgreSQL']),
    ).toBeGreaterThan(0);
    expect(damage).toEqual({ lost: 0, wrong: 0, repeated: 0, 'started twice': 0, forgotten: 0 });
  },
  500_000,
);
