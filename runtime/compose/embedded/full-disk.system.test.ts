import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { fillDisk } from '../../../test/chaos/faults.ts';
import { PROBE_PACK, sequence, task } from '../../../test/cloud/workloads.ts';
import { startBackEnd } from '../../../test/harness/back-ends.ts';
import { eventually, lacksProgram, scratchFolder } from '../../../test/harness/support.ts';
import { packagePath } from '../../base/locations.ts';

const LEDGER = packagePath('test/fixtures/ledger');
const book = (entry) => task('Book', { Parameters: { 'file.$': '$.file', entry }, ResultPath: null });
const gate = (action) => task(action, { Parameters: { 'file.$': '$.file' }, ResultPath: null });
const GATED = sequence(book('a'), book('b'), gate('Gate'), book('c'));

test.skipIf(lacksProgram('prlimit'))(
  'a full disk gives a clear error, and the run goes on once there is room',
  async () => {
    const definitions = scratchFolder({ 'gated.asl.json': JSON.stringify(GATED) });
    const { server, client } = await startBackEnd('embedded', { packs: [PROBE_PACK, LEDGER, definitions] });
    onTestFinished(() => server.stop('SIGKILL'));
    const file = join(scratchFolder(), 'notes');
    const notes = () => (existsSync(file) ? readFileSync(file, 'utf8').trim().split('\n') : []);
    const { runId } = await client.start('gated', { file });
    await eventually(() => notes().includes('started'));
    const makeRoom = fillDisk(server.child);
    writeFileSync(`${file}.open`, '');
    await eventually(() => /waits until its step can be stored.*disk is full/.test(server.output.stderr));
    await expect(client.start('Edition')).rejects.toMatchObject({
      code: 'unavailable',
      message: expect.stringContaining('Make room'),
    });
    expect((await fetch(`${server.url}health`)).status).toBe(503);
    makeRoom();
    expect((await client.getRun(runId, { waitSeconds: 60 })).status).toBe('succeeded');
    expect(notes()).toEqual(['booked a', 'booked b', 'started', 'booked c']);
  },
);
