import { realpathSync } from 'node:fs';
import { formatDiagnostic } from '../../runtime/base/diagnostics.ts';
import { PackrunError } from '../../runtime/base/errors.ts';
import { buildPack } from '../../runtime/packs/build/index.ts';
import { describedPart, locatePack, writePack } from '../../runtime/packs/local.ts';
import type { Pack } from '../../runtime/packs/manifest.ts';
import type { Built } from './dist.ts';
import { fromCheckout, sourcesBelow } from './fingerprint.ts';

const declarations = new Map();

/** Needs the kit. */
export async function buildShippedPack(path: string): Promise<Built<Pack>> {
  const files = sourcesBelow(path);
  const source = { folder: realpathSync(path), files, isFolder: true, declarations };
  const { content, read, included } = await buildPack(source).catch((error: unknown) => {
    if (!(error instanceof PackrunError)) throw error;
    throw new Error([error.message, ...(error.diagnostics ?? []).map((each) => formatDiagnostic(each))].join('\n'));
  });
  writePack('dist/packs', content);
  const { bundlePath, licensesPath } = locatePack('dist/packs', content);
  return {
    // Its LICENSES.txt quotes packrun's own licence.
    inputs: [`${path}/`, ...files.map((file) => `${path}/${file}`), ...read.map(fromCheckout), 'LICENSE'],
    outputs: [bundlePath, licensesPath].map(fromCheckout),
    included: included.map(fromCheckout),
    result: describedPart(content),
  };
}
