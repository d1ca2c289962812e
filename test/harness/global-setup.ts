import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Gives all scratch folders one parent: test workers are ended without a chance to clean up. */
export default function setup(): () => void {
  const folder = mkdtempSync(join(tmpdir(), 'packrun-tests-'));
  process.env.PACKRUN_SCRATCH = folder;
  process.env.PACKRUN_BACKUPS = join(folder, 'backups');
  // Reading these certificates triples the start of every process, and the tests reach only loopback.
  delete process.env.NODE_EXTRA_CA_CERTS;
  return () => rmSync(folder, { recursive: true, force: true });
}
