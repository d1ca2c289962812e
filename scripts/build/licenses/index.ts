import { writeFileSync } from 'node:fs';
import type { Built } from '../dist.ts';
import { librariesIn, readLibrary } from './libraries.ts';
import { noticesOf } from './notices.ts';
import { sbomOf } from './sbom.ts';

const NOTICES = 'dist/THIRD-PARTY-LICENSES.txt';
const SBOM = 'dist/sbom.cdx.json';

/** Names the libraries that the other parts contain. `npm sbom` would list what is installed beside the package. */
export function buildLicenses(folders: string[]): Built {
  const libraries = librariesIn(folders);
  writeFileSync(NOTICES, noticesOf(libraries));
  writeFileSync(SBOM, sbomOf(readLibrary('.'), libraries));
  return {
    inputs: ['package.json', ...libraries.map(({ folder }) => `${folder}/package.json`)],
    outputs: [NOTICES, SBOM],
    included: [],
  };
}
