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
  for (const name of Object.keys(process.env))
    if (/^PACKRUN_(DATABASE|MASTER_KEY|BLOBS)/.test(name)) delete process.env[name];
  // A test that wants a proxy or a certificate names its own.
  for (const name of Object.keys(process.env))
    if (/^((https?|all|no)_proxy|PACKRUN_(CA_CERT|CLIENT_CERT|CLIENT_KEY))$/i.test(name)) delete process.env[name];
  return () => rmSync(folder, { recursive: true, force: true });
}
