import { spawnSync } from 'node:child_process';
import { chmodSync, readFileSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { act } from '../../test/harness/packs.ts';
import { lacksProgram, scratchFolder } from '../../test/harness/support.ts';
import { snapshot } from './fixtures/snapshot.ts';

test.skipIf(lacksProgram('tar'))(
  "GNU tar reads our tar, we read GNU tar's, and one that is cut short is refused",
  async () => {
    const from = scratchFolder({ a: 'new a', 'deep/run': 'run' });
    chmodSync(join(from, 'deep/run'), 0o755);
    symlinkSync('a', join(from, 'link'));
    const [theirs, ours, archives] = [scratchFolder(), scratchFolder(), scratchFolder()];
    const { archive } = await act('TarFolder', {
      folder: from,
      archive: join(archives, 'ours.tgz'),
      reproducible: true,
    });
    spawnSync('tar', ['xzf', archive, '-C', theirs]);
    spawnSync('tar', ['czf', join(archives, 'theirs.tgz'), '-C', from, '.']);
    await act('UntarArchive', { archive: join(archives, 'theirs.tgz'), folder: ours });
    expect([snapshot(theirs), snapshot(ours)]).toEqual([snapshot(from), snapshot(from)]);

    const bytes = readFileSync(archive);
    utimesSync(join(from, 'a'), 1e9, 1e9);
    await act('TarFolder', { folder: from, archive, reproducible: true });
    expect(readFileSync(archive)).toEqual(bytes);
    const cut = join(scratchFolder({ cut: bytes.subarray(0, 100) }), 'cut');
    await expect(act('UntarArchive', { archive: cut, folder: scratchFolder() })).rejects.toMatchObject({
      name: 'Files.BadArchive',
    });
  },
);
